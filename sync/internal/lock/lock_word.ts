import { AbandonedError, DeadlockError } from "../../errors.ts";
import { Futex } from "../wait/futex.ts";
import type { Releasable } from "./hold.ts";
import { describeThread, HELD, holderOf, isDead, self } from "../shared/thread_registry.ts";
import { type Shared, wordsOf } from "../shared/shared.ts";

/** What acquirers of a `kind` of lock get while its holder is dead. */
export function abandoned(kind: string, holder: number): AbandonedError {
  return new AbandonedError(
    `Cannot lock the ${kind}: ${describeThread(holder)} died holding it, ` +
      "so repair what it protects and call recover()",
  );
}

/** What a thread gets for blocking on a `kind` of lock that one of its own guards keeps from it. */
export function selfDeadlock(kind: string): DeadlockError {
  return new DeadlockError(`Cannot block on the ${kind}: this thread holds it`);
}

/**
 * The state of an exclusive lock that users hold. Unlike a latch it never passes from a dead holder
 * by itself, since only the user knows how to repair what it protects.
 *
 *     bit 0      WAITING
 *     bit 1      HELD
 *     bits 2-29  the holder's id
 *
 * @internal
 */
export class LockWord extends Futex implements Releasable {
  /** The name of the lock's class. */
  readonly kind: string;

  /** The first word of `owner`. */
  constructor(owner: Shared) {
    super(owner.handle, wordsOf(owner), 0);
    this.kind = owner.handle.kind;
  }

  /** Whether any guard holds it. */
  get isLocked(): boolean {
    return (this.load() & HELD) !== 0;
  }

  /** Whether the word names a dead holder. */
  get isAbandoned(): boolean {
    const seen = this.load();
    // It may have released the lock, and only then died.
    return (seen & HELD) !== 0 && isDead(holderOf(seen)) && this.load() >> 1 === seen >> 1;
  }

  /** The fast path: one compare-and-swap, which may fail on a free lock that has waiters. */
  tryQuickly(): boolean {
    return Atomics.compareExchange(this.words, 0, 0, self.mark) === 0;
  }

  /** Takes the lock if it is free. Throws if its holder is dead. */
  tryAcquire(): boolean {
    let seen: number;
    while (!((seen = this.load()) & HELD)) {
      if (this.tryUpdate(seen, self.mark)) return true;
    }
    const holder = holderOf(seen);
    if (!isDead(holder)) return false;
    // It may have released the lock, and only then died.
    if (holderOf(this.load()) !== holder) return this.tryAcquire();
    throw abandoned(this.kind, holder);
  }

  /** Throws if blocking for the lock could never end. */
  assertNotMine(): void {
    if (this.load() >> 1 === self.mark >> 1) throw selfDeadlock(this.kind);
  }

  /** Frees the lock. */
  release(): void {
    this.publish(0);
  }

  /** Frees the lock if its holder is dead, and tells whether it did. */
  recover(): boolean {
    for (;;) {
      const seen = this.load();
      if (!(seen & HELD) || !isDead(holderOf(seen))) return false;
      if (this.tryPublish(seen, 0)) return true;
    }
  }

  /** No one sleeps on a free lock, which has no holder to wake them. */
  override register(): number {
    return super.register() | HELD;
  }
}
