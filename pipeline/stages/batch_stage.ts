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
  #isOverdue = false;
  #cancelTimer: (() => void) | undefined;

  constructor(readonly upstream: Stage, readonly size: number, readonly maxDelay: number) {
    super(upstream.run);
  }

  get isDrained(): boolean {
    return this.#count === 0 && this.upstream.isDrained;
  }

  override advance(): void {
    while (this.#count < this.size && !this.run.failure) {
      const item = this.upstream.pull();
      if (item === NONE) return;
      this.counts.received++;
      this.#items[this.#count++] = item;
      if (this.#count === 1) this.#startClock();
      if (this.upstream.acknowledgement) this.#acknowledgements.push(this.upstream.acknowledgement);
      this.run.scheduler.wake();
      if (this.#timeSlice.tick()) return;
    }
  }

  pull(): unknown {
    const count = this.#count;
    const isDue = count === this.size || this.#isOverdue || this.upstream.isDrained;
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
    return items;
  }

  protected release(interruption: Interruption | undefined): void {
    this.#cancelTimer?.();
    this.upstream.close(interruption);
  }

  #startClock(): void {
    if (this.maxDelay === Infinity) return;
    this.#cancelTimer = startTimer(this.maxDelay, () => {
      this.#isOverdue = true;
      this.run.scheduler.wake();
    });
  }
}
