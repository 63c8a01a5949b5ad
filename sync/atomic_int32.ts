import { update } from "./internal/atomic.ts";
import { assertInteger, MAX_INT32 } from "./internal/check.ts";
import { attach, register, Shared, STATE, wordsOf } from "./internal/shared/shared.ts";

const RANGE = [-MAX_INT32 - 1, MAX_INT32] as const;

function int32(value: number, name: string): number {
  assertInteger(value, name, RANGE);
  return value;
}

/**
 * A signed 32-bit integer that threads change in single steps. Sums wrap around.
 *
 * @example
 * ```ts
 * import { AtomicInt32 } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const hits = new AtomicInt32();
 * assertEquals(hits.increment(), 1);
 * assertEquals(hits.update((n) => Math.max(n, 10)), 10);
 * ```
 */
export class AtomicInt32 extends Shared {
  static {
    register(this, "AtomicInt32", import.meta.url);
  }

  readonly #word = wordsOf(this);

  /** Creates it with this value. */
  constructor(value = 0) {
    super(() => ({ words: 1, initial: [int32(value, "value")] }));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): AtomicInt32 {
    return attach(AtomicInt32, data);
  }

  /** Returns the value. */
  load(): number {
    return Atomics.load(this.#word, 0);
  }

  /** Sets the value. */
  store(value: number): void {
    Atomics.store(this.#word, 0, int32(value, "value"));
  }

  /** Sets the value, and returns the old one. */
  exchange(value: number): number {
    return Atomics.exchange(this.#word, 0, int32(value, "value"));
  }

  /** Sets the value if it is `expected`, and returns the old one either way. */
  compareExchange(expected: number, next: number): number {
    return Atomics.compareExchange(this.#word, 0, int32(expected, "expected"), int32(next, "next"));
  }

  /** Adds `amount`, and returns the new value. */
  add(amount: number): number {
    return Atomics.add(this.#word, 0, int32(amount, "amount")) + amount | 0;
  }

  /** Adds 1, and returns the new value. */
  increment(): number {
    return this.add(1);
  }

  /** Subtracts 1, and returns the new value. */
  decrement(): number {
    return this.add(-1);
  }

  /**
   * Stores and returns `fn(value)`. `fn` runs again if another thread changes the value meanwhile.
   */
  update(fn: (value: number) => number): number {
    return update(this, fn);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { value: this.load() };
  }
}
