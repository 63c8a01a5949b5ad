/** Milliseconds between two looks at the clock that are few enough to look half as often. */
const BRISK = 0.05;
const LONGEST_STRIDE = 16;

/** Cuts a loop into turns of some length. It reads the clock seldom while the steps are cheap. */
export class TimeSlice {
  readonly #turn: number;
  #stride = 1;
  #left = 1;
  #lastLook = performance.now();
  #deadline: number;

  /** Turns of `turn` milliseconds. */
  constructor(turn: number) {
    this.#turn = turn;
    this.#deadline = this.#lastLook + turn;
  }

  /** How many steps to take on at once: 1 while they are slow, and up to 256. */
  get blockSize(): number {
    return this.#stride * this.#stride;
  }

  /** Counts a step, and tells whether that ended the turn. */
  tick(): boolean {
    return --this.#left === 0 && this.#look();
  }

  #look(): boolean {
    const now = performance.now();
    const isBrisk = now - this.#lastLook < BRISK;
    this.#left = this.#stride = isBrisk ? Math.min(this.#stride * 2, LONGEST_STRIDE) : 1;
    this.#lastLook = now;
    if (now < this.#deadline) return false;
    this.#deadline = now + this.#turn;
    return true;
  }
}
