import { startTimer } from "@interlock/sync/internal";
import { TimeSlice } from "./time_slice.ts";
import { Acknowledgement } from "./acknowledgement.ts";
import { type Interruption, StageCounts } from "./run.ts";
import { NONE, Stage, STAGE_SLICE } from "./stage.ts";

/** Gathers items into arrays. It counts items, not arrays. */
export class BatchStage extends Stage {
  override readonly counts: StageCounts = new StageCounts("batch");
  readonly #timeSlice = new TimeSlice(STAGE_SLICE);
  /** Reused, since growing an array for each batch makes several times its size in garbage. */
  readonly #items: unknown[] = [];
  #count = 0;
  #acknowledgements: Acknowledgement[] = [];
  /** The first item of the next batch, if it must not join this one. */
  #setAside: { item: unknown; acknowledgement: Acknowledgement | undefined } | undefined;
  #isOverdue = false;
  #cancelTimer: (() => void) | undefined;

  constructor(readonly upstream: Stage, readonly size: number, readonly maxDelay: number) {
    super(upstream.run);
  }

  get isDrained(): boolean {
    return this.#count === 0 && this.upstream.isDrained;
  }

  override get vacancies(): number {
    return this.#setAside || this.#isOverdue ? 0 : this.size - this.#count;
  }

  override limitReadAhead(): void {
    this.upstream.limitReadAhead();
  }

  override advance(): void {
    while (this.#count < this.size && !this.#setAside && !this.run.failure) {
      const item = this.upstream.pull();
      if (item === NONE) return;
      this.counts.received++;
      const { acknowledgement } = this.upstream;
      if (this.#mayJoin(acknowledgement)) this.#add(item, acknowledgement);
      else this.#setAside = { item, acknowledgement };
      this.run.scheduler.wake();
      if (this.#timeSlice.tick()) return;
    }
  }

  pull(): unknown {
    const count = this.#count;
    const isDue = count === this.size || this.#isOverdue || this.#setAside ||
      this.upstream.isDrained;
    if (count === 0 || !isDue) return NONE;
    this.#cancelTimer?.();
    this.#isOverdue = false;
    this.acknowledgement = this.#acknowledgements.length > 0
      ? Acknowledgement.join(this.#acknowledgements)
      : undefined;
    const items = this.#items.slice(0, count);
    this.#items.fill(0, 0, count);
    this.#count = 0;
    this.#acknowledgements = [];
    this.counts.completed += count;
    if (this.#setAside) this.#add(this.#setAside.item, this.#setAside.acknowledgement);
    this.#setAside = undefined;
    return items;
  }

  protected release(interruption: Interruption | undefined): void {
    this.#cancelTimer?.();
    this.upstream.close(interruption);
  }

  /** A batch fails as a whole, so a message on its last delivery shares one with no other. */
  #mayJoin(next: Acknowledgement | undefined): boolean {
    if (next === undefined || this.#count === 0) return true;
    const [first] = this.#acknowledgements;
    return next === first || !(next.isLastDelivery || first.isLastDelivery);
  }

  #add(item: unknown, acknowledgement: Acknowledgement | undefined): void {
    this.#items[this.#count++] = item;
    if (acknowledgement) this.#acknowledgements.push(acknowledgement);
    if (this.#count === 1) this.#startClock();
  }

  #startClock(): void {
    if (this.maxDelay === Infinity) return;
    this.#cancelTimer = startTimer(this.maxDelay, () => {
      this.#isOverdue = true;
      this.run.scheduler.wake();
    });
  }
}
