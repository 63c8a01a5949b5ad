import { update, wideWordOf } from "./internal/atomic.ts";
import { assertFunction, describe } from "./internal/check.ts";
import { attach, register, Shared, STATE } from "./internal/shared/shared.ts";

// Atomics know no floats, so the value is kept as its 64 bits.
const float = new Float64Array(1);
const bits = new BigInt64Array(float.buffer);

function number(value: number, name: string): number {
  if (typeof value === "number") return value;
  throw new TypeError(`Cannot use ${describe(value)} as ${name}: it must be a number`);
}

function toBits(value: number, name: string): bigint {
  float[0] = number(value, name);
  return bits[0];
}

function fromBits(value: bigint): number {
  bits[0] = value;
  return float[0];
}

/**
 * A number that threads change in single steps.
 *
 * @example
 * ```ts
 * import { AtomicFloat64 } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const lowest = new AtomicFloat64(Infinity);
 * assertEquals(lowest.update((seen) => Math.min(seen, 0.25)), 0.25);
 * ```
 */
export class AtomicFloat64 extends Shared {
  static {
    register(this, "AtomicFloat64", import.meta.url);
  }

  readonly #bits = wideWordOf(this);
  readonly #raw = {
    load: (): bigint => Atomics.load(this.#bits, 0),
    compareExchange: (expected: bigint, next: bigint): bigint =>
      Atomics.compareExchange(this.#bits, 0, expected, next),
  };

  /** Creates it with this value. */
  constructor(value = 0) {
    super(() => ({
      words: 2,
      initial: [...new Int32Array(Float64Array.of(number(value, "value")).buffer)],
    }));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): AtomicFloat64 {
    return attach(AtomicFloat64, data);
  }

  /** Returns the value. */
  load(): number {
    return fromBits(this.#raw.load());
  }

  /** Sets the value. */
  store(value: number): void {
    Atomics.store(this.#bits, 0, toBits(value, "value"));
  }

  /** Sets the value, and returns the old one. */
  exchange(value: number): number {
    return fromBits(Atomics.exchange(this.#bits, 0, toBits(value, "value")));
  }

  /**
   * Sets the value if it is `expected`, and returns the old one either way. `NaN` equals `NaN`, and
   * 0 equals -0.
   */
  compareExchange(expected: number, next: number): number {
    number(expected, "expected");
    const replacement = toBits(next, "next");
    for (;;) {
      const seen = this.#raw.load();
      const old = fromBits(seen);
      if (old !== expected && !Object.is(old, expected)) return old;
      if (this.#raw.compareExchange(seen, replacement) === seen) return old;
    }
  }

  /** Adds `amount`, and returns the new value. */
  add(amount: number): number {
    number(amount, "amount");
    return this.update((value) => value + amount);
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
    assertFunction(fn, "fn");
    return fromBits(update(this.#raw, (seen) => toBits(fn(fromBits(seen)), "next")));
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { value: this.load() };
  }
}
