/** Calls are copied ahead for about this many milliseconds of work. */
const HORIZON = 2;

/**
 * Decides how many calls to put in the ring beyond those that workers are free for. Quick calls need
 * that, or each would wait for the caller's thread. Slow ones gain nothing, and are better copied
 * late. So the depth is the number of calls that lately ended while others were waiting.
 */
export class Prefetch {
  readonly most: number;
  #depth = 0;
  #updatedAt = 0;

  constructor(most: number) {
    this.most = most;
  }

  /** As of the last `update`. */
  get depth(): number {
    return Math.min(Math.floor(this.#depth / 2), this.most);
  }

  /** Lets time pass, and counts calls that ended with a backlog behind them. */
  update(ended: number): void {
    if (ended === 0 && this.#depth < 1) return;
    const now = performance.now();
    this.#depth = this.#depth * Math.exp((this.#updatedAt - now) / HORIZON) + ended;
    this.#updatedAt = now;
  }

  reset(): void {
    this.#depth = 0;
  }
}
