import { InvalidOperationError } from "./errors.ts";
import { Guard } from "./guard.ts";
import { Futex, notifyAfter } from "./internal/wait/futex.ts";
import { describe } from "./internal/check.ts";
import { HOLD } from "./internal/lock/hold.ts";
import { MutexWord } from "./internal/lock/mutex_word.ts";
import type { Contender } from "./internal/wait/contender.ts";
import { park } from "./internal/wait/park.ts";
import { block, parkSync } from "./internal/wait/park_sync.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared/shared.ts";
import { isDead } from "./internal/shared/thread_registry.ts";
import { checkWait, checkWaitSync, type Wait } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

// A waiter reads both counts before it gives up the mutex, so it misses no later notification.
// `notifyOne` wakes one waiter on every thread, as any one thread may be busy or dead.
//
// Words:
//   ONES         counts the calls of notifyOne
//   ALLS         counts the calls of notifyAll
//   EVENT_COUNT  notified after either
const ONES = 0;
const ALLS = 1;
const EVENT_COUNT = 2;

const NAME = "Condition.wait";

/** A guard's mutex, given up for the length of a wait. */
class ReleasedMutex implements Wait<true> {
  readonly name = NAME;
  readonly uninterruptible = true;
  readonly futex: MutexWord;
  readonly #guard: Guard;

  constructor(guard: Guard) {
    if (!(guard instanceof Guard)) {
      throw new TypeError(`Cannot wait with ${describe(guard)}: it must be the guard of a Mutex`);
    }
    const held = guard[HOLD];
    if (held === undefined || held instanceof ReleasedMutex) {
      throw new InvalidOperationError("Cannot wait with this guard: it does not hold its lock");
    }
    if (!(held instanceof MutexWord) || held.kind !== "Mutex") {
      throw new TypeError("Cannot wait with this guard: it must be the guard of a Mutex");
    }
    this.futex = held;
    this.#guard = guard;
  }

  get isAbandoned(): boolean {
    const { holder } = this.futex;
    // It may have released the lock, and only then died.
    return holder !== undefined && isDead(holder) && this.futex.holder === holder;
  }

  begin(): void {
    this.#guard[HOLD] = this;
    this.futex.release();
  }

  /** Takes the mutex back, unless the guard was released meanwhile and would never free it. */
  attempt(contender?: Contender): true | undefined {
    if (this.#guard[HOLD] !== this) return true;
    if (!this.futex.tryAcquire(contender)) return undefined;
    this.#guard[HOLD] = this.futex;
    return true;
  }

  undo(): boolean {
    if (this.#guard[HOLD] !== this.futex) return false;
    this.begin();
    return true;
  }

  release(): void {}
}

/**
 * Lets the holder of a `Mutex` sleep until another changes what the mutex protects. A wait may end
 * without that change, so test for it in a loop.
 *
 * @example
 * ```ts
 * import { Condition, Mutex } from "@interlock/sync";
 *
 * const [mutex, changed] = [new Mutex(), new Condition()];
 * const state = new Int32Array(new SharedArrayBuffer(4));
 * setTimeout(async () => {
 *   await mutex.run(() => state[0] = 1);
 *   changed.notifyAll();
 * });
 *
 * using guard = await mutex.lock();
 * while (state[0] === 0) await changed.wait(guard);
 * ```
 */
export class Condition extends Shared {
  static {
    register(this, "Condition", import.meta.url);
  }

  readonly #words = wordsOf(this);
  readonly #eventCount = new Futex(this.handle, this.#words, EVENT_COUNT);
  #waiters = 0;
  /** The count of `notifyOne` calls up to which each has woken a waiter of this view. */
  #answered = 0;

  /** Creates it. It is tied to no one mutex. */
  constructor() {
    super(() => ({ words: 3 }));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): Condition {
    return attach(Condition, data);
  }

  /**
   * Gives up the guard's mutex and waits for a notification. The guard holds the mutex again when
   * this settles, also after a time-out; only with `AbandonedError` does it not.
   */
  async wait(guard: Guard, options?: WaitOptionsOrSignal): Promise<void> {
    const released = new ReleasedMutex(guard);
    checkWait(NAME, options);
    try {
      await park(this.#begin(released), options);
    } finally {
      this.#waiters--;
      await park(released);
    }
  }

  /** The blocking form of `wait`. */
  waitSync(guard: Guard, options?: WaitOptionsOrSignal): void {
    const released = new ReleasedMutex(guard);
    checkWaitSync(NAME, options);
    try {
      parkSync(this.#begin(released), options);
    } finally {
      this.#waiters--;
      block(released);
    }
  }

  /** Wakes at least one waiter, if there is any. The mutex need not be held. */
  notifyOne(): void {
    notifyAfter(this.#eventCount, () => Atomics.add(this.#words, ONES, 1));
  }

  /** Wakes every waiter. The mutex need not be held. */
  notifyAll(): void {
    notifyAfter(this.#eventCount, () => Atomics.add(this.#words, ALLS, 1));
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    const count = (index: number): number => Atomics.load(this.#words, index) >>> 0;
    return { notifications: count(ONES) + count(ALLS) };
  }

  #begin(released: ReleasedMutex): Wait<true> {
    const ones = Atomics.load(this.#words, ONES);
    const alls = Atomics.load(this.#words, ALLS);
    if (this.#waiters++ === 0) this.#answered = ones;
    released.begin();
    return {
      name: NAME,
      futex: this.#eventCount,
      // The one who would have notified may be the one who died holding the mutex.
      attempt: () =>
        Atomics.load(this.#words, ALLS) !== alls || this.#answer(ones) ||
        released.isAbandoned ||
        undefined,
    };
  }

  /** Uses up one call of `notifyOne` that came after the count was `since`. */
  #answer(since: number): boolean {
    const from = (this.#answered - since | 0) > 0 ? this.#answered : since;
    if (Atomics.load(this.#words, ONES) === from) return false;
    this.#answered = from + 1 | 0;
    return true;
  }
}
