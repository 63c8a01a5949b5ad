import { InvalidOperationError } from "../../errors.ts";
import { type Shared, wordsOf } from "../shared/shared.ts";
import type { Contender } from "../wait/contender.ts";
import { Futex, WAITING } from "../wait/futex.ts";
import type { Releasable } from "./hold.ts";
import { Reservation } from "./reservation.ts";

// Words:
//   COUNT     bit 0 WAITING, bits 1-31 the free permits
//   RESERVED  a starving waiter gets the next permit
const COUNT = 0;
const RESERVED = 1;

/** The size of a semaphore. */
export const PERMITS_WORDS = 2;

/** The state of a semaphore. */
export class Permits extends Futex implements Releasable {
  readonly #max: number;
  readonly #reservation = new Reservation(this, RESERVED);
  /** What this view last saw. Starting from it saves a load whenever it is still right. */
  #guess = 0;

  /** The state in `owner`'s memory. */
  constructor(owner: Shared, max: number) {
    super(owner.handle, wordsOf(owner), COUNT);
    this.#max = max;
  }

  /** The free permits. */
  get count(): number {
    return this.load() >>> 1;
  }

  /** The fast path: takes a permit if there is one, and no reservation. */
  tryQuickly(): boolean {
    return !this.#reservation.isSet && this.#decrement();
  }

  /** Takes a permit if there is one, and it is not reserved against `contender`. */
  tryTake(contender?: Contender): boolean {
    const reservation = this.#reservation;
    if (reservation.isSet && this.count > 0 && reservation.defers(contender)) return false;
    if (!this.#decrement()) {
      contender?.lose(reservation);
      return false;
    }
    try {
      reservation.use(contender);
    } catch {
      /* The stack is used up. The permit must reach the caller, and a reservation lapses. */
    }
    return true;
  }

  /** Adds permits, and returns the previous count. Past the maximum it throws. */
  release(count = 1): number {
    const previous = this.tryRelease(count);
    if (previous !== undefined) return previous;
    throw new InvalidOperationError(
      `Cannot release ${count} ${count === 1 ? "permit" : "permits"}: ` +
        `the count is ${this.#guess >>> 1} of at most ${this.#max}`,
    );
  }

  /** As `release`, but past the maximum it returns nothing. */
  tryRelease(count: number): number | undefined {
    const room = this.#max - count;
    for (let seen = this.#guess;; seen = this.load()) {
      if (seen >>> 1 > room) seen = this.#guess = this.load();
      if (seen >>> 1 > room) return undefined;
      this.#guess = (seen >>> 1) + count << 1;
      if (this.tryPublish(seen, this.#guess)) return seen >>> 1;
    }
  }

  /** No one sleeps while there is a permit. */
  override register(): number {
    super.register();
    return WAITING;
  }

  #decrement(): boolean {
    for (let seen = this.#guess;; seen = this.load()) {
      if (seen >>> 1 === 0) seen = this.#guess = this.load();
      if (seen >>> 1 === 0) return false;
      this.#guess = seen - 2 | 0;
      if (this.tryUpdate(seen, this.#guess)) return true;
    }
  }
}
