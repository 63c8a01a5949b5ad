import { Guard } from "./guard.ts";
import { Cell } from "./internal/cell.ts";
import { assertFunction, refusePromise } from "./internal/check.ts";
import { LockWord } from "./internal/lock_word.ts";
import { park } from "./internal/park.ts";
import { parkSync } from "./internal/park_sync.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared.ts";
import { admitSync, type Wait, type WaitOptions } from "./internal/wait.ts";

/**
 * A lock that one guard holds at a time, across threads and across one thread's tasks. It is not
 * re-entrant.
 *
 * @example
 * ```ts
 * import { Mutex } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const mutex = new Mutex();
 * assertEquals(await mutex.run(() => mutex.isLocked), true);
 * assertEquals(mutex.isLocked, false);
 * ```
 */
export class Mutex extends Shared {
  static {
    register(this, "Mutex", import.meta.url);
  }

  readonly #lock = new LockWord(new Cell(this.handle, wordsOf(this), 0), "Mutex");
  readonly #wait: Wait<Guard> = {
    name: "Mutex.lock",
    cell: this.#lock.cell,
    attempt: () => this.tryLock(),
  };

  /** Creates it unlocked. */
  constructor() {
    super(() => ({ words: 1 }));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): Mutex {
    return attach(Mutex, data);
  }

  /** Whether any guard holds it at this moment. */
  get isLocked(): boolean {
    return this.#lock.isLocked;
  }

  /** Waits for the lock. */
  lock(options?: WaitOptions): Promise<Guard> {
    return park(this.#wait, options);
  }

  /** Blocks for the lock. Throws `DeadlockError` if this thread holds it. */
  lockSync(options?: WaitOptions): Guard {
    admitSync("Mutex.lock", options);
    if (this.#lock.tryQuickly()) return new Guard(this.#lock);
    this.#lock.assertNotMine();
    return parkSync(this.#wait, options);
  }

  /** Takes the lock if it is free. */
  tryLock(): Guard | undefined {
    return this.#lock.tryAcquire() ? new Guard(this.#lock) : undefined;
  }

  /** Holds the lock until `fn`, and any promise that it returns, has ended. */
  async run<T>(fn: () => T, options?: WaitOptions): Promise<Awaited<T>> {
    assertFunction(fn, "fn");
    const guard = await this.lock(options);
    try {
      return await fn();
    } finally {
      guard.release();
    }
  }

  /** Holds the lock around `fn`, which must not return a promise. */
  runSync<T>(fn: () => T, options?: WaitOptions): T {
    assertFunction(fn, "fn");
    admitSync("Mutex.run", options);
    const guard = this.lockSync(options);
    try {
      return refusePromise(fn(), "runSync");
    } finally {
      guard.release();
    }
  }

  /** Frees the lock if its holder died, and tells whether it did. A live holder is never robbed. */
  recover(): boolean {
    return this.#lock.recover();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { isLocked: this.isLocked };
  }
}
