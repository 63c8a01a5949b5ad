import { pause, spin, SPIN_ROUNDS } from "./spin.ts";

/**
 * How long to spin, in pauses of 30 ns or more. `long` is about what it costs to sleep and be woken
 * through an event loop. `short` is for a thread that may have better things to do.
 */
export const SpinLength = { short: 512, long: 4096 } as const;

/**
 * Looks come ever more seldom, so that a long wait leaves the other thread's cache lines in peace.
 */
const FEWEST_PAUSES = 4;
const SLOWING = 32;
/** Where spinning never pays, as with slow tasks or on one core, one wait in this many spins. */
const LONGEST_BACK_OFF = 16;

/**
 * Spins in the place of a short sleep on the event loop, for as long as that usually pays.
 *
 * @internal
 */
export class AdaptiveSpin {
  #backOff = 0;
  #skips = 0;

  /** Returns when the condition is true, or after `length` pauses. */
  until(isReady: () => boolean, length: number): void {
    if (this.#skip()) return;
    for (let paused = 0; paused < length;) {
      if (isReady()) return this.#hit();
      const pauses = FEWEST_PAUSES + Math.floor(paused / SLOWING);
      pause(pauses);
      paused += pauses;
    }
    this.#miss();
  }

  /** Repeats an attempt that has just failed, as a blocking wait does before it sleeps. */
  retry<T>(attempt: () => T | undefined): T | undefined {
    if (this.#skip()) return undefined;
    for (let round = 0; round < SPIN_ROUNDS; round++) {
      spin(round);
      const result = attempt();
      if (result === undefined) continue;
      this.#hit();
      return result;
    }
    this.#miss();
  }

  #skip(): boolean {
    if (this.#skips === 0) return false;
    this.#skips--;
    return true;
  }

  #hit(): void {
    this.#backOff = 0;
  }

  /** One miss is forgiven, since the other thread may only have been waking up. */
  #miss(): void {
    this.#skips = this.#backOff;
    this.#backOff = Math.min(this.#backOff * 2 + 1, LONGEST_BACK_OFF);
  }
}
