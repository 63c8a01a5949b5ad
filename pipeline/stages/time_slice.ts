import { noteSlowWork } from "@interlock/sync/internal";

/** Steps are cheap while a whole stride of them takes less than this many milliseconds. */
const CHEAP_STRIDE = 0.05;

/** The most steps between two readings of the clock, each of which costs several cheap steps. */
const LONGEST_STRIDE = 16;

/**
 * The same where a step may be a user's code on the caller's thread. When cheap steps give way to
 * slow ones, this many can run before it is noticed, and the event loop waits for them.
 */
export const CALLER_STRIDE = 6;

/**
 * On Deno `Date.now` costs half as much as the clock, and so replaces it, but for no more than this
 * many strides, since a test may have frozen it.
 */
const MOST_STRIDES = 16;

/** Cuts a loop into slices of some length. It seldom reads the clock while the steps are cheap. */
export class TimeSlice {
  readonly #length: number;
  readonly #longestStride: number;
  #stride = 1;
  #stepsLeft = 1;
  #lastReading = performance.now();
  #deadline: number;
  /** The strides since the last reading, counting the present one. */
  #strides = 1;
  #millisecond = 0;

  /** `length` is in milliseconds. */
  constructor(length: number, longestStride: number = LONGEST_STRIDE) {
    this.#length = length;
    this.#longestStride = longestStride;
    this.#deadline = this.#lastReading + length;
  }

  /** How many steps to take on at once: 1 while they are slow, and up to 256. */
  get blockSize(): number {
    return this.#stride * this.#stride;
  }

  /** Counts a step, and returns whether that ended the slice. */
  tick(): boolean {
    return --this.#stepsLeft === 0 && !this.#trySkipReading() && this.#readClock();
  }

  /** While steps are cheap, it is enough to see that the millisecond is still the same. */
  #trySkipReading(): boolean {
    if (this.#stride < this.#longestStride) return false;
    const before = this.#millisecond;
    this.#millisecond = Date.now();
    if (this.#millisecond !== before || this.#strides === MOST_STRIDES) return false;
    this.#strides++;
    this.#stepsLeft = this.#stride;
    return true;
  }

  #readClock(): boolean {
    const now = performance.now();
    const isCheap = now - this.#lastReading < CHEAP_STRIDE * this.#strides;
    this.#strides = 1;
    this.#stride = isCheap ? Math.min(this.#stride * 2, this.#longestStride) : 1;
    this.#stepsLeft = this.#stride;
    this.#lastReading = now;
    if (now < this.#deadline) return false;
    this.#deadline = now + this.#length;
    noteSlowWork();
    return true;
  }
}
