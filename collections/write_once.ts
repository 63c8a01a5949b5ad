import { InvalidOperationError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  attach,
  park,
  parkSync,
  register,
  Shared,
  STATE,
  StoredError,
  storedErrorWords,
  type Wait,
  wordsOf,
} from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import { assertDefined } from "./codec/coder.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import { Box, boxLayout, OWNER_WORD } from "./internal/memory/box.ts";
import { type ItemOptions, itemOptionsOf } from "./internal/collection.ts";

/** Set by a second `set` or `fail`. */
const CORRUPTED = OWNER_WORD;
/** The tag of the words of a `StoredError`, which the box then holds in the place of a value. */
const FAILURE = 1;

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
  /** Kept, so that every read through this view throws the same object. */
  #failure: StoredError | undefined;

  /** Creates one with no value. */
  constructor(optionsOrCodec: ItemOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => boxLayout(options));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): WriteOnce<T> {
    return attach(WriteOnce<T>, data);
  }

  /** Whether it has been written. After `fail` this is true, and `value` throws. */
  get hasValue(): boolean {
    return this.#box.version > 0;
  }

  /**
   * A copy of the value, if it has one. Throws the error that `fail` was given, or
   * `InvalidOperationError` after a second write.
   */
  get value(): T | undefined {
    const { final } = this.#box;
    if (final === undefined) return undefined;
    if (Atomics.load(this.#words, CORRUPTED) !== 0) {
      throw new InvalidOperationError(
        "Cannot read the WriteOnce: it is corrupted, as it was set twice",
      );
    }
    if (final.tag === FAILURE) throw (this.#failure ??= new StoredError(final.words)).error;
    return this.#box.readFinal();
  }

  /**
   * Stores the value. A second `set` is a bug, after which no one can tell which value was meant:
   * it throws `InvalidOperationError`, and so does every read from then on.
   */
  set(value: T): void {
    if (!this.trySet(value)) throw this.#corrupt("set");
  }

  /**
   * Makes `error` what its waiters and readers get, on every thread. This is the one write, as
   * `set` would be. An error too large for a sixteenth of `maxBytes`, or 16 KiB, is shortened.
   */
  fail(error: unknown): void {
    assertDefined(error, "error");
    const words = new Int32Array(storedErrorWords(this.#box.limit));
    const failure = new StoredError(words), buffer = WordBuffer.rent();
    failure.prepare(error)();
    buffer.append(words, 0, words.length);
    buffer.tag = FAILURE;
    const isStored = this.#box.store(buffer, 0);
    buffer.release();
    if (!isStored) throw this.#corrupt("fail");
    this.#failure = failure;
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

  #corrupt(action: string): Error {
    Atomics.store(this.#words, CORRUPTED, 1);
    const held = this.#box.final!.tag === FAILURE ? "an error" : "a value";
    return new InvalidOperationError(`Cannot ${action} the WriteOnce: it already has ${held}`);
  }
}
