import { pause } from "@interlock/sync/internal";

/** About 50 µs, which is what it costs to sleep and be woken through an event loop. */
const TRIES = 256;
const PAUSES_PER_TRY = 4;
/** Where spinning never pays, as with slow tasks or on one core, one wait in this many spins. */
const LONGEST_BACK_OFF = 64;

/** Spins in the place of a short sleep, for as long as that usually pays. */
export class AdaptiveSpin {
  readonly #isReady: () => boolean;
  #backOff = 0;
  #skips = 0;

  constructor(isReady: () => boolean) {
    this.#isReady = isReady;
  }

  /** Tells whether the condition came true. */
  spin(): boolean {
    if (this.#skips > 0) {
      this.#skips--;
      return false;
    }
    for (let tries = TRIES; tries > 0; tries--) {
      if (this.#isReady()) {
        this.#backOff = 0;
        return true;
      }
      pause(PAUSES_PER_TRY);
    }
    // One miss is forgiven, since the other thread may only have been waking up.
    this.#skips = this.#backOff;
    this.#backOff = Math.min(this.#backOff * 2 + 1, LONGEST_BACK_OFF);
    return false;
  }
}
