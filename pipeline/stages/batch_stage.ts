import { startTimer } from "@interlock/sync/internal";
import { Pace } from "./time_slice.ts";
import { Receipt } from "./acknowledgement.ts";
import { type Interruption, NONE, Stage, Tally, TURN } from "./stage.ts";

/** Gathers items into arrays. Its tally counts items, not arrays. */
export class BatchStage extends Stage {
  override readonly tally: Tally = new Tally("batch");
  readonly #pace = new Pace(TURN);
  /** Reused, since growing an array for each batch makes several times its size in garbage. */
  readonly #items: unknown[] = [];
  #count = 0;
  #receipts: Receipt[] = [];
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
      this.tally.received++;
      this.#items[this.#count++] = item;
      if (this.#count === 1) this.#startClock();
      if (this.upstream.receipt) this.#receipts.push(this.upstream.receipt);
      this.run.pump.wake();
      if (this.#pace.tick()) return;
    }
  }

  pull(): unknown {
    const count = this.#count;
    const isDue = count === this.size || this.#isOverdue || this.upstream.isDrained;
    if (count === 0 || !isDue) return NONE;
    this.#cancelTimer?.();
    this.#isOverdue = false;
    this.receipt = this.#receipts.length > 0 ? Receipt.join(this.#receipts) : undefined;
    const items = this.#items.slice(0, count);
    this.#items.fill(0, 0, count);
    this.#count = 0;
    this.#receipts = [];
    this.tally.completed += count;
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
      this.run.pump.wake();
    });
  }
}
