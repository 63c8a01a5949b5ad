import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  assertInteger,
  attach,
  isPlainObject,
  park,
  parkSync,
  refusePromise,
  register,
  Shared,
  STATE,
  type Wait,
} from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import { contentMatcher, decodeOnce } from "./codec/coder.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import { Box, boxLayout } from "./internal/memory/box.ts";
import { type ItemOptions, itemOptionsOf } from "./internal/collection.ts";

/**
 * A value that many threads read and a few replace whole: settings, or a table that is refreshed.
 * Each thread decodes it once for each change, and until the next `get` costs one atomic load.
 *
 * @example
 * ```ts
 * import { SharedValue } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const settings = new SharedValue({ retries: 3, hosts: ["a"] });
 * settings.update((old) => ({ ...old, hosts: [...old.hosts, "b"] }));
 * assertEquals(settings.get().hosts, ["a", "b"]);
 * ```
 */
export class SharedValue<T = unknown> extends Shared {
  static {
    register(this, "SharedValue", import.meta.url);
  }

  readonly #box = new Box<T>(this);
  #value: T | undefined;
  /** The box's version of `#value`. The box also counts the initial value, and so is 1 ahead. */
  #cached = 0;

  /** Creates one that holds a copy of `initial`. Two values must fit in `maxBytes` together. */
  constructor(initial: T, optionsOrCodec: ItemOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    let isNew = false;
    super(() => (isNew = true, boxLayout(options)));
    if (isNew) this.#box.write(initial);
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): SharedValue<T> {
    return attach(SharedValue<T>, data);
  }

  /** How many times it has been replaced, even by an equal value. */
  get version(): number {
    return this.#box.version - 1;
  }

  /**
   * The value: the very same one until it is replaced. Its plain objects and arrays are frozen.
   * Leave its maps, sets, dates and bytes alone too, since a change would stay on this thread.
   */
  get(): T {
    if (this.#box.version !== this.#cached) this.#refresh();
    return this.#value!;
  }

  /** Replaces the value with a copy of this one. */
  set(value: T): void {
    this.#box.write(value);
  }

  /**
   * Stores what `fn` makes of the value, and returns that. It runs again if another thread wrote.
   */
  update(fn: (old: T) => T): T {
    assertFunction(fn, "fn");
    for (;;) {
      const old = this.get(), version = this.#cached;
      const buffer = this.#box.encode(refusePromise(fn(old), "SharedValue.update"));
      if (this.#box.store(buffer, version)) return this.#adopt(buffer, version + 1);
      buffer.release();
    }
  }

  /** Stores `next` if the value equals `expected` by content, and tells whether it did. */
  compareAndSet(expected: T, next: T): boolean {
    const isExpected = contentMatcher(this.#box.coder, expected, "value");
    const buffer = this.#box.encode(next);
    for (;;) {
      const old = this.get(), version = this.#cached;
      const isMatch = isExpected(old);
      if (isMatch && !this.#box.store(buffer, version)) continue;
      buffer.release();
      return isMatch;
    }
  }

  /** Waits until its version is not this one, and returns the version that it then has. */
  async waitForChange(version: number, options?: WaitOptionsOrSignal): Promise<number> {
    return await park(this.#changeFrom(version), options);
  }

  /** The blocking form of `waitForChange`. */
  waitForChangeSync(version: number, options?: WaitOptionsOrSignal): number {
    return parkSync(this.#changeFrom(version), options);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { value: this.get(), version: this.#cached - 1 };
  }

  #changeFrom(version: number): Wait<number> {
    assertInteger(version, "version", [0, Number.MAX_SAFE_INTEGER]);
    return {
      name: "SharedValue.waitForChange",
      futex: this.#box.changed,
      group: version,
      attempt: () => {
        const current = this.version;
        return current === version ? undefined : current;
      },
    };
  }

  #refresh(): void {
    const buffer = WordBuffer.rent();
    this.#adopt(buffer, this.#box.copyTo(buffer));
  }

  #adopt(buffer: WordBuffer, version: number): T {
    const value = this.#value = decodeOnce(buffer, this.#box.coder);
    this.#cached = version;
    freeze(value);
    return value;
  }
}

/** Freezes the plain objects and arrays in a value, also those inside its maps and sets. */
function freeze(value: unknown): void {
  if (typeof value !== "object" || Object.isFrozen(value)) return;
  if (Array.isArray(value)) Object.freeze(value).forEach(freeze);
  else if (isPlainObject(value)) Object.values(Object.freeze(value)).forEach(freeze);
  else if (value instanceof Map || value instanceof Set) {
    value.forEach((each: unknown, key: unknown) => (freeze(key), freeze(each)));
  }
}
