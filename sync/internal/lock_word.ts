import { AbandonedError, DeadlockError } from "../errors.ts";
import type { Cell } from "./cell.ts";
import type { Releasable } from "./hold.ts";
import { describeThread, HELD, holderOf, isDead, self } from "./roster.ts";

/**
 * The state of an exclusive lock that users hold. Unlike a latch it never passes from a dead holder
 * by itself, since only the user knows how to mend what it protects.
 *
 *     bit 0      WAITING
 *     bit 1      HELD
 *     bits 2-29  the holder's id
 */
export class LockWord implements Releasable {
  /** The word. */
  readonly cell: Cell;
  readonly #kind: string;

  /** A lock in `cell`, called `kind` in error messages. */
  constructor(cell: Cell, kind: string) {
    this.cell = cell;
    this.#kind = kind;
  }

  /** Whether any guard holds it. */
  get isLocked(): boolean {
    return (this.cell.load() & HELD) !== 0;
  }

  /** The fast path: one compare-and-swap, which may fail on a free lock that has waiters. */
  tryQuickly(): boolean {
    return Atomics.compareExchange(this.cell.words, this.cell.index, 0, self.mark) === 0;
  }

  /** Takes the lock if it is free. Throws if its holder is dead. */
  tryAcquire(): boolean {
    let seen: number;
    while (!((seen = this.cell.load()) & HELD)) {
      if (this.cell.tryUpdate(seen, self.mark)) return true;
    }
    const holder = holderOf(seen);
    if (!isDead(holder)) return false;
    // It may have released the lock, and only then died.
    if (holderOf(this.cell.load()) !== holder) return this.tryAcquire();
    throw new AbandonedError(
      `Cannot lock the ${this.#kind}: ${describeThread(holder)} died holding it, ` +
        "so mend what it protects and call recover()",
    );
  }

  /** Throws if blocking for the lock could never end. */
  assertNotMine(): void {
    if (this.cell.load() >> 1 !== self.mark >> 1) return;
    throw new DeadlockError(`Cannot block on the ${this.#kind}: this thread holds it`);
  }

  /** Frees the lock. */
  release(): void {
    this.cell.publish(0);
  }

  /** Frees the lock if its holder is dead, and tells whether it did. */
  recover(): boolean {
    for (;;) {
      const seen = this.cell.load();
      if (!(seen & HELD) || !isDead(holderOf(seen))) return false;
      if (this.cell.tryPublish(seen, 0)) return true;
    }
  }
}
