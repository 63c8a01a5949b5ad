import { pause } from "@interlock/sync/internal";

/**
 * How long to spin, in pauses of 30 ns or more. `long` is about what it costs to sleep and be woken
 * through an event loop. `short` is for a thread that may have better things to do.
 */
export const SpinLength = { short: 512, long: 4096 } as const;

/** Looks come ever more seldom, so that a long wait leaves the other thread's cache lines in peace. */
const FEWEST_PAUSES = 4;
const SLOWING = 32;
/** Where spinning never pays, as with slow tasks or on one core, one wait in this many spins. */
const LONGEST_BACK_OFF = 16;

/** Spins in the place of a short sleep, for as long as that usually pays. */
export class AdaptiveSpin {
  readonly #isReady: () => boolean;
  #backOff = 0;
  #skips = 0;

  constructor(isReady: () => boolean) {
    this.#isReady = isReady;
  }

  /** Returns when the condition is true or the time is up. */
  spin(length: number): void {
    if (this.#skips > 0) {
      this.#skips--;
      return;
    }
    for (let paused = 0; paused < length;) {
      if (this.#isReady()) {
        this.#backOff = 0;
        return;
      }
      const pauses = FEWEST_PAUSES + Math.floor(paused / SLOWING);
      pause(pauses);
      paused += pauses;
    }
    // One miss is forgiven, since the other thread may only have been waking up.
    this.#skips = this.#backOff;
    this.#backOff = Math.min(this.#backOff * 2 + 1, LONGEST_BACK_OFF);
  }
}
