import { Futex } from "./internal/wait/futex.ts";
import { assertBoolean } from "./internal/check.ts";
import { Latch } from "./internal/lock/latch.ts";
import { yieldIfDue } from "./internal/wait/event_loop.ts";
import { ALTERNATIVE, type Alternative } from "./internal/wait/alternative.ts";
import { park } from "./internal/wait/park.ts";
import { parkSync } from "./internal/wait/park_sync.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared/shared.ts";
import { checkWait, checkWaitSync, type Wait } from "./internal/wait/wait.ts";
import { WAITER_TABLE_WORDS, WaiterTable } from "./internal/wait/waiter_table.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";
import { overdue, releaseOverdue, StackOverflow } from "./internal/wait/overdue.ts";

// A flag would merge two sets that come before the first waiter has woken. So each set makes a
// pass, which any waiter may take, and there are never more passes than waiters plus SPARE.
//
// Words, all but EVENT_COUNT under the latch:
//   PASSES       the event is set while there are more of them than waiters
//   SPARE        1 after a set and 0 after a reset
//   EVENT_COUNT  notified after a set
//   WAITERS      how many wait on each thread
const PASSES = 0;
const SPARE = 1;
const LATCH = 2;
const EVENT_COUNT = 3;
const WAITERS = 4;

const NAME = "AutoResetEvent.wait";

/**
 * An event that resets itself: each `set` lets exactly one waiter through. With no one waiting it stays set for the
 * next to come, and further sets add nothing.
 *
 * @example
 * ```ts
 * import { AutoResetEvent } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const changed = new AutoResetEvent();
 * changed.set();
 * changed.set();
 * await changed.wait();
 * assertEquals(changed.tryWait(), false);
 * ```
 */
export class AutoResetEvent extends Shared {
  static {
    register(this, "AutoResetEvent", import.meta.url);
  }

  readonly #words = wordsOf(this);
  readonly #latch = new Latch(this.handle, { words: this.#words, index: LATCH });
  readonly #eventCount = new Futex(this.handle, this.#words, EVENT_COUNT);
  readonly #waiters = new WaiterTable(this.handle.kind, this.#words.subarray(WAITERS));
  readonly #wait: Wait<true> = {
    name: NAME,
    futex: this.#eventCount,
    attempt: () => this.#locked(() => this.#leaveWithPass()),
  };

  /** Creates it, not set unless `set` says so. */
  constructor(set = false) {
    super(() => {
      assertBoolean(set, "set");
      return { words: WAITERS + WAITER_TABLE_WORDS, initial: set ? [1, 1] : [] };
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): AutoResetEvent {
    return attach(AutoResetEvent, data);
  }

  /** Whether it is set at this moment. A `set` that found a waiter does not leave it so. */
  get isSet(): boolean {
    return this.#locked(() => this.#hasSparePass());
  }

  /** Lets one waiter through, or the next to come if there is none. */
  set(): void {
    this.#locked(() => {
      this.#words[SPARE] = 1;
      this.#words[PASSES]++;
    }, () => this.#eventCount.notify());
  }

  /** Takes back a `set` that found no waiter. */
  reset(): void {
    this.#locked(() => this.#words[SPARE] = 0);
  }

  /** Waits to be let through. */
  async wait(options?: WaitOptionsOrSignal): Promise<void> {
    checkWait(NAME, options);
    if (this.#passOrEnter()) return yieldIfDue();
    try {
      await park(this.#wait, options);
    } catch (error) {
      this.#giveUp(error);
    }
  }

  /** Blocks until it is let through. */
  waitSync(options?: WaitOptionsOrSignal): void {
    checkWaitSync(NAME, options);
    if (this.#passOrEnter()) return;
    try {
      parkSync(this.#wait, options);
    } catch (error) {
      if (error instanceof StackOverflow) {
        overdue.push({ release: () => this.#locked(() => this.#waiters.leave()) });
        Promise.resolve().then(releaseOverdue);
        throw error;
      }
      this.#giveUp(error);
    }
  }

  /** Passes, and so resets it, if it is set. */
  tryWait(): boolean {
    return this.#locked(() => this.#takeSparePass());
  }

  /** Its part in a call of `waitAny`. */
  [ALTERNATIVE](): Alternative {
    let isCounted = false;
    return {
      futex: this.#eventCount,
      attempt: () => {
        if (!(isCounted ? this.#wait.attempt() : this.tryWait())) return undefined;
        isCounted = false;
        return true;
      },
      enter: () => {
        if (!isCounted) this.#locked(() => this.#waiters.enter());
        isCounted = true;
      },
      leave: () => {
        if (isCounted) this.#locked(() => this.#waiters.leave());
        isCounted = false;
      },
    };
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { isSet: this.isSet };
  }

  /** Runs `step` under the latch, once the passes that no one is left to take are gone. */
  #locked<T>(step: () => T, wake?: () => void): T {
    releaseOverdue();
    return this.#latch.run(() => {
      this.#waiters.dropDead();
      this.#words[PASSES] = Math.min(this.#words[PASSES], this.#waiters.size + this.#words[SPARE]);
      return step();
    }, wake);
  }

  #hasSparePass(): boolean {
    return this.#words[PASSES] > this.#waiters.size;
  }

  #takeSparePass(): boolean {
    if (!this.#hasSparePass()) return false;
    this.#words[PASSES]--;
    return true;
  }

  #leaveWithPass(): true | undefined {
    if (this.#words[PASSES] === 0) return undefined;
    this.#words[PASSES]--;
    this.#waiters.leave();
    return true;
  }

  /** A set that came as the time ran out counted on this waiter, which then passes after all. */
  #giveUp(error: unknown): void {
    const isTimeout = error instanceof DOMException && error.name === "TimeoutError";
    const hasPassed = this.#locked(() => {
      if (isTimeout && this.#leaveWithPass()) return true;
      this.#waiters.leave();
      return false;
    });
    if (!hasPassed) throw error;
  }

  #passOrEnter(): boolean {
    return this.#locked(() => {
      // If others wait it joins them, so as not to overtake this thread's own.
      if (this.#waiters.isEmpty && this.#takeSparePass()) return true;
      this.#waiters.enter();
      return false;
    });
  }
}
