import { InvalidOperationError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  attach,
  park,
  parkSync,
  register,
  Shared,
  STATE,
  type Wait,
  wordsOf,
} from "@interlock/sync/internal";
import { Box, boxLayout, OWNER_WORD } from "./internal/memory/box.ts";
import type { ItemOptions } from "./internal/collection.ts";

/** Set by a second `set`. */
const CORRUPTED = OWNER_WORD;

/**
 * A value that one thread sets, once, and that others can wait for.
 *
 * @example
 * ```ts
 * import { WriteOnce } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const answer = new WriteOnce<number>();
 * const waiting = answer.wait();
 * assertEquals([answer.trySet(42), answer.trySet(7)], [true, false]); // on any threads
 * assertEquals(await waiting, 42);
 * ```
 */
export class WriteOnce<T = unknown> extends Shared {
  static {
    register(this, "WriteOnce", import.meta.url);
  }

  readonly #box = new Box<T>(this);
  readonly #words = wordsOf(this);
  readonly #written: Wait<T> = {
    name: "WriteOnce.wait",
    futex: this.#box.changed,
    attempt: () => this.value,
  };

  /** Creates one with no value. */
  constructor(options: ItemOptions<T> = {}) {
    super(() => boxLayout(options));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): WriteOnce<T> {
    return attach(WriteOnce<T>, data);
  }

  /** Whether it has been set. */
  get hasValue(): boolean {
    return this.#box.version > 0;
  }

  /** A copy of the value, if it has one. Throws `InvalidOperationError` after a second `set`. */
  get value(): T | undefined {
    if (!this.hasValue) return undefined;
    if (Atomics.load(this.#words, CORRUPTED) !== 0) {
      throw new InvalidOperationError(
        "Cannot read the WriteOnce: it is corrupted, as it was set twice",
      );
    }
    return this.#box.readFinal();
  }

  /**
   * Stores the value. A second `set` is a bug, after which no one can tell which value was meant: it
   * throws `InvalidOperationError`, and so does every read from then on.
   */
  set(value: T): void {
    if (this.trySet(value)) return;
    Atomics.store(this.#words, CORRUPTED, 1);
    throw new InvalidOperationError("Cannot set the WriteOnce: it already has a value");
  }

  /** Stores the value if it has none, and tells whether it did. Threads may race to do this. */
  trySet(value: T): boolean {
    return this.#box.write(value, 0);
  }

  /** Waits until it has been set, and returns `value`. */
  wait(options?: WaitOptionsOrSignal): Promise<T> {
    return park(this.#written, options);
  }

  /** The blocking form of `wait`. */
  waitSync(options?: WaitOptionsOrSignal): T {
    return parkSync(this.#written, options);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return this.hasValue ? { value: this.value } : { hasValue: false };
  }
}
