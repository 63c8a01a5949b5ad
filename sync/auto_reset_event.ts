import { Cell } from "./internal/wait/futex.ts";
import { assertBoolean } from "./internal/check.ts";
import { Latch } from "./internal/lock/latch.ts";
import { park } from "./internal/wait/park.ts";
import { parkSync } from "./internal/wait/park_sync.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared/shared.ts";
import { admit, admitSync, type Wait, type WaitOptions } from "./internal/wait/wait.ts";
import { ROOM_WORDS, WaitingRoom } from "./internal/wait/waiter_table.ts";

// A flag would merge two sets that come before the first waiter has woken. So each set makes a
// pass, which any waiter may take, and there are never more passes than waiters plus SPARE.
//
// Words, all but the bell under the latch:
//   PASSES  the event is set while there are more of them than waiters
//   SPARE   1 after a set and 0 after a reset
//   BELL    pulsed after a set
//   ROOM    the waiters
const PASSES = 0;
const SPARE = 1;
const LATCH = 2;
const BELL = 3;
const ROOM = 4;

const NAME = "AutoResetEvent.wait";

/**
 * A turnstile: each `set` lets exactly one waiter through. With no one waiting it stays set for the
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
  readonly #bell = new Cell(this.handle, this.#words, BELL);
  readonly #room = new WaitingRoom(this.handle.kind, this.#words.subarray(ROOM));
  readonly #wait: Wait<true> = {
    name: NAME,
    cell: this.#bell,
    attempt: () => this.#locked(() => this.#leaveWithPass()),
  };

  /** Creates it, not set unless `set` says so. */
  constructor(set = false) {
    super(() => {
      assertBoolean(set, "set");
      return { words: ROOM + ROOM_WORDS, initial: set ? [1, 1] : [] };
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
    });
    this.#bell.pulse();
  }

  /** Takes back a `set` that found no waiter. */
  reset(): void {
    this.#locked(() => this.#words[SPARE] = 0);
  }

  /** Waits to be let through. */
  async wait(options?: WaitOptions): Promise<void> {
    admit(NAME, options);
    if (this.#passOrEnter()) return;
    try {
      await park(this.#wait, options);
    } catch (error) {
      this.#giveUp(error);
    }
  }

  /** Blocks until it is let through. */
  waitSync(options?: WaitOptions): void {
    admitSync(NAME, options);
    if (this.#passOrEnter()) return;
    try {
      parkSync(this.#wait, options);
    } catch (error) {
      this.#giveUp(error);
    }
  }

  /** Passes, and so resets it, if it is set. */
  tryWait(): boolean {
    return this.#locked(() => this.#takeSparePass());
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { isSet: this.isSet };
  }

  /** Runs `step` under the latch, once the passes that no one is left to take are gone. */
  #locked<T>(step: () => T): T {
    return this.#latch.run(() => {
      this.#room.dropDead();
      this.#words[PASSES] = Math.min(this.#words[PASSES], this.#room.size + this.#words[SPARE]);
      return step();
    });
  }

  #hasSparePass(): boolean {
    return this.#words[PASSES] > this.#room.size;
  }

  #takeSparePass(): boolean {
    if (!this.#hasSparePass()) return false;
    this.#words[PASSES]--;
    return true;
  }

  #leaveWithPass(): true | undefined {
    if (this.#words[PASSES] === 0) return undefined;
    this.#words[PASSES]--;
    this.#room.leave();
    return true;
  }

  /** A set that came as the time ran out counted on this waiter, which then passes after all. */
  #giveUp(error: unknown): void {
    const isTimeout = error instanceof DOMException && error.name === "TimeoutError";
    if (!this.#locked(() => isTimeout && this.#leaveWithPass() || this.#room.leave())) throw error;
  }

  #passOrEnter(): boolean {
    return this.#locked(() => {
      // With others in the room it joins them, so as not to overtake this thread's own.
      if (this.#room.isEmpty && this.#takeSparePass()) return true;
      this.#room.enter();
      return false;
    });
  }
}
