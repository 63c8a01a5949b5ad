import { AbandonedError, DeadlockError } from "../../errors.ts";
import { type Shared, wordsOf } from "../shared/shared.ts";
import { describeThread, HELD, isDead, self } from "../shared/thread_registry.ts";
import type { Contender } from "../wait/contender.ts";
import type { Releasable } from "./hold.ts";
import { holderIn, LockWord } from "./lock_word.ts";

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
 * @internal
 */
export class MutexWord extends LockWord implements Releasable {
  /** The name of the lock's class. */
  readonly kind: string;

  /** The first word of `owner`. */
  constructor(owner: Shared) {
    super(owner.handle, wordsOf(owner), 0);
    this.kind = owner.handle.kind;
  }

  /** The fast path: one compare-and-swap, which may fail on a free lock that has waiters. */
  tryQuickly(): boolean {
    return Atomics.compareExchange(this.words, 0, 0, self.mark) === 0;
  }

  /**
   * Takes the lock if it is free, and not reserved against `contender`. Throws if it is abandoned.
   */
  tryAcquire(contender?: Contender): boolean {
    for (;;) {
      const seen = this.take(contender);
      if (seen === undefined) return false;
      if (!(seen & HELD)) return true;
      const holder = holderIn(seen);
      if (!isDead(holder)) return false;
      if (this.holder === holder) throw abandoned(this.kind, holder);
    }
  }

  /** Frees the lock. */
  release(): void {
    this.free(0);
  }

  /** Frees the lock if its holder is dead, and tells whether it did. */
  recover(): boolean {
    for (;;) {
      const seen = this.load();
      if (!(seen & HELD) || !isDead(holderIn(seen))) return false;
      if (this.tryPublish(seen, 0)) return true;
    }
  }
}
