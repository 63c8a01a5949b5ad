/** The bounds of the time over which the pace is averaged, in milliseconds. */
const SHORTEST_PERIOD = 1000;
const LONGEST_PERIOD = 30_000;

/** The part of a drain that the messages held should need, so that slower ones still fit in it. */
const SHARE = 1 / 4;

/**
 * Decides how many messages a run may hold beyond those that its stages can start on at once: a
 * share of what it has lately finished in the time that a drain may take. So it starts from none.
 */
export class ReadAhead {
  readonly #period: number;
  /** The messages finished, each counting for less as it ages. At a steady pace, one period's. */
  #finished = 0;
  #updatedAt = performance.now();

  constructor(drainTimeout: number) {
    this.#period = Math.min(Math.max(drainTimeout, SHORTEST_PERIOD), LONGEST_PERIOD);
  }

  countFinished(): void {
    this.#finished++;
  }

  /** Returns the number for this moment. */
  limit(): number {
    const now = performance.now();
    this.#finished *= Math.exp((this.#updatedAt - now) / this.#period);
    this.#updatedAt = now;
    return Math.floor(this.#finished * SHARE);
  }
}
