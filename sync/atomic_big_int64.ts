import { update, wideWordOf } from "./internal/atomic.ts";
import { describe } from "./internal/check.ts";
import { attach, register, Shared, STATE } from "./internal/shared/shared.ts";

function int64(value: bigint, name: string): bigint {
  if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) return value;
  const Failure = typeof value === "bigint" ? RangeError : TypeError;
  throw new Failure(
    `Cannot use ${describe(value)} as ${name}: it must be a bigint from -(2 ** 63) to 2 ** 63 - 1`,
  );
}

/**
 * A signed 64-bit integer that threads change in single steps. Sums wrap around.
 *
 * @example
 * ```ts
 * import { AtomicBigInt64 } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const bytes = new AtomicBigInt64(2n ** 53n);
 * assertEquals(bytes.add(1n), 9007199254740993n);
 * ```
 */
export class AtomicBigInt64 extends Shared {
  static {
    register(this, "AtomicBigInt64", import.meta.url);
  }

  readonly #wide = wideWordOf(this);

  /** Creates it with this value. */
  constructor(value = 0n) {
    super(() => ({
      words: 2,
      initial: [...new Int32Array(BigInt64Array.of(int64(value, "value")).buffer)],
    }));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): AtomicBigInt64 {
    return attach(AtomicBigInt64, data);
  }

  /** Returns the value. */
  load(): bigint {
    return Atomics.load(this.#wide, 0);
  }

  /** Sets the value. */
  store(value: bigint): void {
    Atomics.store(this.#wide, 0, int64(value, "value"));
  }

  /** Sets the value, and returns the old one. */
  exchange(value: bigint): bigint {
    return Atomics.exchange(this.#wide, 0, int64(value, "value"));
  }

  /** Sets the value if it is `expected`, and returns the old one either way. */
  compareExchange(expected: bigint, next: bigint): bigint {
    return Atomics.compareExchange(this.#wide, 0, int64(expected, "expected"), int64(next, "next"));
  }

  /** Adds `amount`, and returns the new value. */
  add(amount: bigint): bigint {
    return BigInt.asIntN(64, Atomics.add(this.#wide, 0, int64(amount, "amount")) + amount);
  }

  /** Adds 1, and returns the new value. */
  increment(): bigint {
    return this.add(1n);
  }

  /** Subtracts 1, and returns the new value. */
  decrement(): bigint {
    return this.add(-1n);
  }

  /**
   * Stores and returns `fn(value)`. `fn` runs again if another thread changes the value meanwhile.
   */
  update(fn: (value: bigint) => bigint): bigint {
    return update(this, fn);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { value: this.load() };
  }
}
