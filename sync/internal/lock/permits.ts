import { InvalidOperationError } from "../../errors.ts";
import { Futex, WAITING } from "../wait/futex.ts";
import type { Releasable } from "./hold.ts";
import { type Shared, wordsOf } from "../shared/shared.ts";

/**
 * The state of a semaphore.
 *
 *     bit 0      WAITING
 *     bits 1-31  the free permits
 */
export class Permits extends Futex implements Releasable {
  readonly #max: number;
  /** What this view last saw. Starting from it saves a load whenever it is still right. */
  #guess = 0;

  /** The first word of `owner`. */
  constructor(owner: Shared, max: number) {
    super(owner.handle, wordsOf(owner), 0);
    this.#max = max;
  }

  /** The free permits. */
  get count(): number {
    return this.load() >>> 1;
  }

  /** Takes a permit if there is one. */
  tryTake(): boolean {
    for (let seen = this.#guess;; seen = this.load()) {
      if (seen >>> 1 === 0 && (seen = this.#guess = this.load()) >>> 1 === 0) return false;
      if (this.tryUpdate(seen, this.#guess = seen - 2 | 0)) return true;
    }
  }

  /** Adds permits, and gives the previous count. */
  release(count = 1): number {
    const room = this.#max - count;
    for (let seen = this.#guess;; seen = this.load()) {
      if (seen >>> 1 > room && (seen = this.load()) >>> 1 > room) {
        throw new InvalidOperationError(
          `Cannot release ${count} ${count === 1 ? "permit" : "permits"}: ` +
            `the count is ${seen >>> 1} of at most ${this.#max}`,
        );
      }
      if (this.tryPublish(seen, this.#guess = (seen >>> 1) + count << 1)) return seen >>> 1;
    }
  }

  /** No one sleeps while there is a permit. */
  override register(): number {
    super.register();
    return WAITING;
  }
}
