import { Guard } from "./guard.ts";
import { assertFunction, refusePromise } from "./internal/check.ts";
import { releaseGuard } from "./internal/lock/hold.ts";
import { MutexWord, selfDeadlock } from "./internal/lock/mutex_word.ts";
import { Shared, STATE } from "./internal/shared/shared.ts";
import { checkWaitSync, undoUndelivered, type Wait } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";
import { releaseOverdue } from "./internal/wait/overdue.ts";

/**
 * How a kind of lock waits.
 *
 * @internal
 */
export interface WaitStrategy {
  /** Waits with a promise. */
  wait(wait: Wait<Guard>, options?: WaitOptionsOrSignal): Promise<Guard>;
  /** Blocks. */
  waitSync(wait: Wait<true>, options?: WaitOptionsOrSignal): void;
}

/**
 * What `Mutex` and `SpinLock` have in common: a lock that one guard holds at a time, across threads
 * and across one thread's tasks. It is not re-entrant.
 *
 * @example
 * ```ts
 * import { type ExclusiveLock, Mutex, SpinLock } from "@interlock/sync";
 *
 * const locks: ExclusiveLock[] = [new Mutex(), new SpinLock()];
 * for (const lock of locks) await lock.run(() => console.log(lock));
 * ```
 */
export abstract class ExclusiveLock extends Shared {
  readonly #word = new MutexWord(this);
  readonly #name = `${this.handle.kind}.lock`;
  readonly #runName = `${this.handle.kind}.run`;
  readonly #strategy: WaitStrategy;
  readonly #wait: Wait<Guard> = {
    name: this.#name,
    futex: this.#word,
    attempt: (contender) => {
      const guard = new Guard(this.#word);
      return this.#word.tryQuickly() || this.#word.tryAcquire(contender) ? guard : undefined;
    },
    undo: releaseGuard,
  };

  /** Creates it unlocked. */
  constructor(strategy: WaitStrategy) {
    super(() => ({ words: 1 }));
    this.#strategy = strategy;
  }

  /** Whether any guard holds it at this moment. */
  get isLocked(): boolean {
    releaseOverdue();
    return this.#word.holder !== undefined;
  }

  /** Waits for the lock. */
  lock(options?: WaitOptionsOrSignal): Promise<Guard> {
    return this.#strategy.wait(this.#wait, options);
  }

  /** Blocks for the lock. Throws `DeadlockError` if this thread holds it. */
  lockSync(options?: WaitOptionsOrSignal): Guard {
    checkWaitSync(this.#name, options);
    // The guard comes first, since making it could overflow the stack.
    const guard = new Guard(this.#word);
    if (!this.#word.tryQuickly()) this.#contend(options);
    return guard;
  }

  /** Takes the lock if it is free. */
  tryLock(): Guard | undefined {
    releaseOverdue();
    return this.#wait.attempt();
  }

  /** Holds the lock until `fn`, and any promise that it returns, has ended. */
  async run<T>(fn: () => T, options?: WaitOptionsOrSignal): Promise<Awaited<T>> {
    assertFunction(fn, "fn");
    const guard = await this.lock(options);
    try {
      return await fn();
    } finally {
      guard.release();
    }
  }

  /** Holds the lock around `fn`, which must not return a promise. */
  runSync<T>(fn: () => T, options?: WaitOptionsOrSignal): T {
    assertFunction(fn, "fn");
    checkWaitSync(this.#runName, options);
    const guard = this.lockSync(options);
    try {
      return refusePromise(fn(), "runSync");
    } finally {
      guard.release();
    }
  }

  /** Frees the lock if its holder died, and tells whether it did. A live holder keeps it. */
  recover(): boolean {
    return this.#word.recover();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { isLocked: this.isLocked };
  }

  #contend(options: WaitOptionsOrSignal | undefined): void {
    undoUndelivered();
    if (this.#word.isMine) throw selfDeadlock(this.#word.kind);
    this.#strategy.waitSync({
      name: this.#name,
      futex: this.#word,
      // It reads before it writes, so that a spinning thread leaves the holder its cache line.
      attempt: (contender) => this.#word.tryAcquire(contender) || undefined,
    }, options);
  }
}
