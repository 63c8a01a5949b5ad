import { StageError } from "../stage_error.ts";
import type { StepSettings } from "./step_settings.ts";
import { TimeSlice } from "./time_slice.ts";
import type { Acknowledgement } from "./acknowledgement.ts";
import { StageCounts } from "./run.ts";
import { Stage, STAGE_SLICE } from "./stage.ts";

/**
 * An item, from when a stage takes it until the last of its results is passed on. Entries are
 * reused: new ones would outlive each young collection, and so make the engine grow its heap.
 */
export class Entry {
  state: "working" | "ready" | "gone" = "gone";
  next: Entry | undefined;
  index = 0;
  acknowledgement: Acknowledgement | undefined;
  /** In a pool stage, where the rest is kept. */
  slot = 0;
  item: unknown;
  result: unknown;
  failures = 0;
}

/**
 * The bookkeeping of a stage that has a step, wherever that runs: room, order, counts and failure.
 *
 * Results leave through a queue. An ordered stage puts each entry in it on arrival, an unordered one
 * when it is ready. An entry takes up room until it has left the queue, so a slow one at the front
 * stops the intake.
 */
export abstract class StepStage extends Stage {
  override readonly counts: StageCounts;
  protected readonly timeSlice: TimeSlice = new TimeSlice(STAGE_SLICE);
  #first: Entry | undefined;
  #last: Entry | undefined;
  #spare: Entry | undefined;
  #held = 0;
  #reporting = 0;

  constructor(readonly upstream: Stage, readonly settings: StepSettings) {
    super(upstream.run);
    this.counts = new StageCounts(settings.name);
  }

  get isDrained(): boolean {
    return this.#held === 0 && this.#reporting === 0 && this.upstream.isDrained;
  }

  /** Takes one item from upstream and sets it going, if it can. */
  protected abstract admit(): boolean;

  override get vacancies(): number {
    return Math.max(this.settings.concurrency - this.counts.inFlight, 0);
  }

  /** Whether the stage may take another item. */
  protected get hasRoom(): boolean {
    return this.#held + this.#reporting < this.settings.capacity && !this.run.failure;
  }

  override advance(): void {
    if (!this.hasRoom || !this.admit()) return;
    this.run.scheduler.wake();
    while (!this.timeSlice.tick() && this.hasRoom && this.admit());
  }

  /** The entry at the front of the queue, whatever its state. */
  protected get first(): Entry | undefined {
    return this.#first;
  }

  /** The entry at the front, if its results may be passed on. */
  protected get ready(): Entry | undefined {
    const entry = this.#first;
    return entry?.state === "ready" && !this.run.failure ? entry : undefined;
  }

  /** Makes the entry for the item just pulled. With an `index`, that was already counted. */
  protected enter(index: number = this.counts.received++): Entry {
    const entry = this.#spare ?? new Entry();
    this.#spare = entry.next;
    entry.next = undefined;
    entry.state = "working";
    entry.index = index;
    entry.acknowledgement = this.upstream.acknowledgement;
    this.#held++;
    if (this.settings.ordered) this.#append(entry);
    return entry;
  }

  /** The entry has results to pass on. */
  protected offer(entry: Entry): void {
    entry.state = "ready";
    if (!this.settings.ordered) this.#append(entry);
    this.run.scheduler.wake();
  }

  /** The entry has no results, or no more. */
  protected complete(entry: Entry): void {
    this.counts.completed++;
    this.#remove(entry, true);
  }

  /** The entry's last try has failed. */
  protected fail(entry: Entry, item: unknown, cause: unknown): void {
    // Only the first failure is reported, so any other counts as cancelled.
    if (this.run.failure) return;
    this.counts.failed++;
    const error = new StageError({ stage: this.settings.name, index: entry.index, item, cause });
    this.#remove(entry, false);
    if (this.settings.onError === undefined) this.run.stop(error);
    else this.#report(error);
  }

  async #report(error: StageError): Promise<void> {
    const { onError } = this.settings;
    this.#reporting++;
    try {
      const result = onError!(error.cause, error.item);
      if (result !== undefined) await result;
    } catch (cause) {
      this.run.stop(new StageError({ ...error, cause }));
    }
    this.#reporting--;
    this.run.scheduler.wake();
  }

  #append(entry: Entry): void {
    if (this.#first === undefined) this.#first = entry;
    else this.#last!.next = entry;
    this.#last = entry;
  }

  #remove(entry: Entry, isHandled: boolean): void {
    const { acknowledgement } = entry;
    const isQueued = entry.state === "ready" || this.settings.ordered;
    entry.state = "gone";
    entry.item = entry.result = entry.acknowledgement = undefined;
    if (!isQueued) this.#recycle(entry);
    while (this.#first?.state === "gone") {
      const gone = this.#first;
      this.#first = gone.next;
      this.#recycle(gone);
    }
    acknowledgement?.release(isHandled);
    this.run.scheduler.wake();
  }

  #recycle(entry: Entry): void {
    entry.next = this.#spare;
    this.#spare = entry;
    this.#held--;
  }
}
