import { InvalidOperationError } from "./errors.ts";
import { Futex, notifyAfter } from "./internal/wait/futex.ts";
import { assertInteger, MAX_INT32 } from "./internal/check.ts";
import { Latch } from "./internal/lock/latch.ts";
import { ALTERNATIVE, type Alternative } from "./internal/wait/alternative.ts";
import { park } from "./internal/wait/park.ts";
import { parkSync } from "./internal/wait/park_sync.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared/shared.ts";
import type { Wait } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

// Words:
//   REMAINING    signals still needed; the event is set at 0
//   INITIAL      what `reset` returns to
//   GENERATION   advances just before REMAINING leaves 0, so a reset cannot hide that it was there
//   LATCH        held to reset, which is the only way out of 0
//   EVENT_COUNT  notified when REMAINING reaches 0
const REMAINING = 0;
const INITIAL = 1;
const GENERATION = 2;
const LATCH = 3;
const EVENT_COUNT = 4;

/**
 * An event that is set once it has been signalled a given number of times.
 *
 * @example
 * ```ts
 * import { CountdownEvent } from "@interlock/sync";
 *
 * const done = new CountdownEvent(3);
 * for (let i = 0; i < 3; i++) setTimeout(() => done.signal());
 * await done.wait({ timeout: 60_000 });
 * ```
 */
export class CountdownEvent extends Shared {
  static {
    register(this, "CountdownEvent", import.meta.url);
  }

  readonly #words = wordsOf(this);
  readonly #latch = new Latch(this.handle, { words: this.#words, index: LATCH });
  readonly #eventCount = new Futex(this.handle, this.#words, EVENT_COUNT);

  /** Creates it needing `count` signals. With 0 it starts set. */
  constructor(count: number) {
    super(() => {
      assertInteger(count, "count", [0]);
      return { words: 5, initial: [count, count] };
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): CountdownEvent {
    return attach(CountdownEvent, data);
  }

  /** The signals that are still needed. */
  get currentCount(): number {
    return Atomics.load(this.#words, REMAINING);
  }

  /** The count given to the constructor or to the latest `reset`. */
  get initialCount(): number {
    return Atomics.load(this.#words, INITIAL);
  }

  /** Whether the count is 0. */
  get isSet(): boolean {
    return this.currentCount === 0;
  }

  /** Counts down, and tells whether this call set the event. Past 0 it throws instead. */
  signal(count = 1): boolean {
    assertInteger(count, "count", [1]);
    let seen: number;
    do {
      seen = this.currentCount;
      if (count > seen) {
        throw new InvalidOperationError(`Cannot count down by ${count}: the count is ${seen}`);
      }
    } while (!(seen === count ? this.#set(seen) : this.#replace(seen, seen - count)));
    return seen === count;
  }

  /** Raises the count. Throws if the event is set. */
  addCount(count = 1): void {
    if (this.tryAddCount(count)) return;
    throw new InvalidOperationError(`Cannot add ${count} to the count: the event is already set`);
  }

  /** Raises the count, unless the event is set. */
  tryAddCount(count = 1): boolean {
    assertInteger(count, "count", [1]);
    for (let seen; (seen = this.currentCount) > 0;) {
      if (seen + count > MAX_INT32) {
        throw new InvalidOperationError(
          `Cannot add ${count} to the count: it is ${seen} of at most ${MAX_INT32}`,
        );
      }
      if (this.#replace(seen, seen + count)) return true;
    }
    return false;
  }

  /** Starts again from `count`, or from `initialCount`. Whoever waited while it was set goes on. */
  reset(count?: number): void {
    if (count !== undefined) assertInteger(count, "count", [0]);
    this.#latch.run(() => {
      count ??= this.initialCount;
      Atomics.store(this.#words, INITIAL, count);
      let seen: number;
      do {
        seen = this.currentCount;
        if (seen === 0) Atomics.add(this.#words, GENERATION, 1);
      } while (!this.#replace(seen, count));
    }, () => count === 0 && this.#eventCount.notify());
  }

  /** Waits until it is set. */
  async wait(options?: WaitOptionsOrSignal): Promise<void> {
    await park(this.#untilSet(), options);
  }

  /** Blocks until it is set. */
  waitSync(options?: WaitOptionsOrSignal): void {
    parkSync(this.#untilSet(), options);
  }

  /** Its part in a call of `waitAny`. */
  [ALTERNATIVE](): Alternative {
    return this.#untilSet();
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { currentCount: this.currentCount, initialCount: this.initialCount };
  }

  #set(seen: number): boolean {
    return notifyAfter(this.#eventCount, () => this.#replace(seen, 0));
  }

  #replace(seen: number, next: number): boolean {
    return Atomics.compareExchange(this.#words, REMAINING, seen, next) === seen;
  }

  #untilSet(): Wait<true> {
    const start = Atomics.load(this.#words, GENERATION);
    // A reset may have advanced the generation already, and be about to leave 0.
    const wasSet = this.isSet;
    return {
      name: "CountdownEvent.wait",
      futex: this.#eventCount,
      attempt: () =>
        wasSet || this.isSet || Atomics.load(this.#words, GENERATION) !== start || undefined,
    };
  }
}
