import type { Contender, Reservable } from "../wait/contender.ts";
import type { Futex } from "../wait/futex.ts";

/**
 * A reservation in a word of its own, for a lock whose state has no bit to spare. The word only
 * decides who goes first, so any value is safe, and it is read without an atomic call.
 */
export class Reservation implements Reservable {
  readonly #futex: Futex;
  readonly #index: number;

  /** The word at `index`, in the memory of the `futex` on which the lock's waiters sleep. */
  constructor(futex: Futex, index: number) {
    this.#futex = futex;
    this.#index = index;
  }

  /** Whether a starving waiter goes next. */
  get isSet(): boolean {
    return this.#futex.words[this.#index] !== 0;
  }

  /** Whether `contender` must leave the lock, which is free, to a starving waiter. */
  defers(contender: Contender | undefined): boolean {
    return this.isSet && contender?.mayTakeReserved() === false;
  }

  /** Ends it, as `contender` has taken the lock. */
  use(contender: Contender | undefined): void {
    if (this.isSet) Atomics.store(this.#futex.words, this.#index, 0);
    contender?.win(this);
  }

  /** Keeps the lock for a starving waiter. */
  reserve(): void {
    if (!this.isSet) Atomics.store(this.#futex.words, this.#index, 1);
  }

  /** Ends it, and wakes the waiters. */
  withdraw(): void {
    if (Atomics.and(this.#futex.words, this.#index, 0) !== 0) this.#futex.wake();
  }
}
