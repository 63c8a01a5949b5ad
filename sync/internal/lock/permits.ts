import { InvalidOperationError } from "../../errors.ts";
import { type Shared, wordsOf } from "../shared/shared.ts";
import type { Contender, Reservable } from "../wait/contender.ts";
import { Futex, WAITING } from "../wait/futex.ts";
import type { Releasable } from "./hold.ts";

// Words:
//   COUNT     bit 0 WAITING, bits 1-31 the free permits
//   RESERVED  1 while a starving waiter has reserved the next permit. It only decides who goes
//             first, so any value is safe, and it is read without an atomic call
const COUNT = 0;
const RESERVED = 1;

/** The size of a semaphore. */
export const PERMITS_WORDS = 2;

/** The state of a semaphore. */
export class Permits extends Futex implements Releasable, Reservable {
  readonly #max: number;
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
    return this.words[RESERVED] === 0 && this.#decrement();
  }

  /** Takes a permit if there is one, and it is not reserved against `contender`. */
  tryTake(contender?: Contender): boolean {
    const isReserved = this.words[RESERVED] !== 0;
    if (isReserved && this.count > 0 && contender?.mayTakeReserved() === false) return false;
    if (!this.#decrement()) {
      contender?.lose(this);
      return false;
    }
    if (isReserved) Atomics.store(this.words, RESERVED, 0);
    contender?.win(this);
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

  /** Reserves the next permit. */
  reserve(): void {
    if (this.words[RESERVED] === 0) Atomics.store(this.words, RESERVED, 1);
  }

  /** Ends any reservation. */
  withdraw(): void {
    if (Atomics.and(this.words, RESERVED, 0) !== 0) this.wake();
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
