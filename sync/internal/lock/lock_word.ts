import { HELD, holderOf, self } from "../shared/thread_registry.ts";
import type { Contender, Reservable } from "../wait/contender.ts";
import { Futex } from "../wait/futex.ts";

/** Bit 30 of a lock word: a starving waiter goes next. */
export const RESERVED = 1 << 30;

/** The holder's id in a lock word that has `HELD` set. */
export function holderIn(word: number): number {
  return holderOf(word & ~RESERVED);
}

/**
 * The word of an exclusive lock that is eventually fair.
 *
 *     bit 0      WAITING
 *     bit 1      HELD
 *     bits 2-29  while held, the holder's id; while free, what the last holder left
 *     bit 30     RESERVED: set by a starving waiter, kept by a release, cleared by the next holder
 *
 * @internal
 */
export class LockWord extends Futex implements Reservable {
  /** The id of the thread that holds it, if any. */
  get holder(): number | undefined {
    const seen = this.load();
    return seen & HELD ? holderIn(seen) : undefined;
  }

  /** Whether this thread holds it. */
  get isMine(): boolean {
    return this.holder === self.id;
  }

  /**
   * Takes it if it is free, and returns the word that it found, which has `HELD` set if it was not.
   * Returns nothing if a reservation defers `contender`.
   */
  take(contender?: Contender): number | undefined {
    for (;;) {
      const seen = this.load();
      if (seen & HELD) {
        contender?.lose(this);
        return seen;
      }
      if (seen & RESERVED && contender?.mayTakeReserved() === false) return undefined;
      if (!this.tryUpdate(seen, self.mark)) continue;
      contender?.win(this);
      return seen;
    }
  }

  /** Frees it, leaving `value` in the word. With no one waiting that is one atomic call. */
  free(value: number): void {
    let seen = Atomics.compareExchange(this.words, this.index, self.mark, value);
    if (seen === self.mark) return;
    while (!this.tryPublish(seen, value | seen & RESERVED)) seen = this.load();
  }

  /** Keeps the lock for a starving waiter. */
  reserve(): void {
    if (!(this.load() & RESERVED)) Atomics.or(this.words, this.index, RESERVED);
  }

  /** Ends any reservation. */
  withdraw(): void {
    if (Atomics.and(this.words, this.index, ~RESERVED) & RESERVED) this.wake();
  }

  /** No one sleeps on a free lock, which has no holder to wake them. */
  override register(): number {
    return super.register() | HELD;
  }
}
