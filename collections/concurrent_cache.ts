import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertDuration,
  assertFunction,
  assertInteger,
  assertOptions,
  attach,
  register,
  STATE,
} from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import { cacheLayout, CacheTable } from "./internal/table/cache_table.ts";
import { type CollectionOptions, SharedCollection } from "./internal/collection.ts";
import { type Computation, computeOnce, computeOnceSync } from "./internal/table/once.ts";

/** The options of a {@linkcode ConcurrentCache}. */
export interface ConcurrentCacheOptions<K, V> extends CollectionOptions {
  /** How many entries it keeps. A new key beyond that evicts another. */
  maxEntries: number;
  /** How many milliseconds an entry lasts from when it is written; for ever by default. */
  ttl?: number;
  /** How keys are copied; `codec.any` by default. */
  key?: Codec<K>;
  /** How values are copied; `codec.any` by default. */
  value?: Codec<V>;
}

/**
 * A cache for any number of threads. When it is full it evicts the least recently used entry of a
 * small sample. Keys are equal by content, and values are copied in and out. Readers do not wait
 * for each other; writers take turns.
 *
 * @example
 * ```ts
 * import { ConcurrentCache } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const pages = new ConcurrentCache<string, string>({ maxEntries: 1000, ttl: 60_000 });
 * const render = (path: string) => Promise.resolve(`<h1>${path}</h1>`);
 * await pages.getOrCompute("/home", render); // once, however many threads ask
 * assertEquals(pages.get("/home"), "<h1>/home</h1>");
 * ```
 */
export class ConcurrentCache<K = unknown, V = unknown> extends SharedCollection<[K, V]>
  implements Iterable<[K, V]> {
  static {
    register(this, "ConcurrentCache", import.meta.url);
  }

  readonly #entries = new CacheTable<K, V>(this);

  /** Creates an empty cache. */
  constructor(options: ConcurrentCacheOptions<K, V>) {
    super(() => {
      assertOptions(options);
      const { maxEntries, ttl = Infinity, maxBytes } = options;
      assertInteger(maxEntries, "maxEntries", [1]);
      assertDuration(ttl, "ttl");
      const key = specOf(options.key, "key"), value = specOf(options.value, "value");
      return cacheLayout({ key, value, maxBytes, maxEntries, ttl });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown, V = unknown>(data: unknown): ConcurrentCache<K, V> {
    return attach(ConcurrentCache<K, V>, data);
  }

  /** How many entries it has at this moment. If any may have expired, this looks at them all. */
  get size(): number {
    return this.#entries.size;
  }

  /** A copy of the key's value, if it has one. That counts as a use, but does not extend its life. */
  get(key: K): V | undefined {
    return this.#entries.get(key);
  }

  /** Whether the key has a value. That does not count as a use. */
  has(key: K): boolean {
    return this.#entries.has(key);
  }

  /**
   * Stores the value, for `ttl` milliseconds or else for the cache's own. Past `maxBytes` it drops
   * what has expired, but evicts nothing else and throws `CapacityError`.
   */
  set(key: K, value: V, options?: { ttl?: number }): this {
    if (options !== undefined) assertOptions(options);
    const ttl = options?.ttl;
    if (ttl !== undefined) assertDuration(ttl, "ttl");
    this.#entries.set(key, value, ttl);
    return this;
  }

  /** Removes the key, and tells whether it was there. */
  delete(key: K): boolean {
    return this.#entries.delete(key);
  }

  /**
   * Gives the key's value, after storing what `factory` makes if it has none. One factory runs,
   * across all threads, while the other callers wait; if it fails, the next runs its own. A write to
   * the key meanwhile wins. `options` limit the waiting, not the factory.
   */
  async getOrCompute(
    key: K,
    factory: (key: K) => V | PromiseLike<V>,
    options?: WaitOptionsOrSignal,
  ): Promise<V> {
    return await computeOnce(this.#computation(key, factory), () => factory(key), options);
  }

  /** The blocking form of `getOrCompute`. */
  getOrComputeSync(key: K, factory: (key: K) => V, options?: WaitOptionsOrSignal): V {
    return computeOnceSync(this.#computation(key, factory), () => factory(key), options);
  }

  /** Removes all entries in one step. */
  clear(): void {
    this.#entries.clear();
  }

  /** Its entries at one moment, in no order. That does not count as a use. */
  toArray(): [K, V][] {
    return this.#entries.snapshot();
  }

  /** Iterates over `toArray()`. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.toArray().values();
  }

  /** What `console.log` shows. */
  override [STATE](): unknown {
    const state = super[STATE]();
    return Array.isArray(state) ? new Map(state) : state;
  }

  #computation(key: K, factory: unknown): Computation<V> {
    assertFunction(factory, "factory");
    return this.#entries.computation("ConcurrentCache.getOrCompute", key);
  }
}
