import type { WaitOptions, WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertDuration,
  assertFunction,
  assertInteger,
  assertOptions,
  attach,
  checkWaitSync,
  describe,
  optionsOf,
  register,
  STATE,
} from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import {
  CacheComputation,
  type ComputeSettings,
  GET_OR_COMPUTE,
} from "./internal/cache/cache_computation.ts";
import { cacheLayout, CacheTable } from "./internal/cache/cache_table.ts";
import { EVICTIONS, HITS, MISSES } from "./internal/cache/counters.ts";
import { type CollectionOptions, SharedCollection } from "./internal/collection.ts";
import { computeOnce, computeOnceSync } from "./internal/once.ts";

/** The options of a {@linkcode ConcurrentCache}. */
export interface ConcurrentCacheOptions<K, V> extends CollectionOptions {
  /** How many entries it keeps. A new key beyond that evicts another. */
  maxEntries: number;
  /** How many milliseconds an entry lasts from when it is written; for ever by default. */
  ttl?: number;
  /**
   * For how many milliseconds past its `ttl` `getOrCompute` still returns a value, while one caller
   * refreshes it; 0 by default. No other method sees such a stale entry.
   */
  staleFor?: number;
  /** What a write past `maxBytes` does: throw `CapacityError`, by default, or evict. */
  whenFull?: "throw" | "evict";
  /** How keys are copied; `codec.any` by default. */
  key?: Codec<K>;
  /** How values are copied; `codec.any` by default. */
  value?: Codec<V>;
  /**
   * Reads return deeply frozen objects and arrays, and a thread gets the very same value again,
   * undecoded, until the entry is written. It keeps up to 32 MiB or so of such values, as stored. A
   * value that holds a `Map`, a `Date`, bytes or the like is copied on each read.
   */
  frozen?: boolean;
}

/** The options of a write to a {@linkcode ConcurrentCache}. */
export interface CacheEntryOptions {
  /** How many milliseconds the entry lasts; the cache's own `ttl` by default. */
  ttl?: number;
}

/** The options of {@linkcode ConcurrentCache.getOrCompute}. */
export interface CacheComputeOptions extends CacheEntryOptions, WaitOptions {
  /** Gets the error if this call refreshes a stale value and fails. Without it, that is ignored. */
  onRefreshError?: (error: unknown) => void;
}

/** What a {@linkcode ConcurrentCache} has counted, on all threads, since it was created. */
export interface CacheStats {
  /** Calls of `get` and `getOrCompute` that were served a stored value, stale ones included. */
  hits: number;
  /** Calls of `get` that found nothing, and of `getOrCompute` that had to compute their result. */
  misses: number;
  /** Values that were still of use, and were removed to make room. */
  evictions: number;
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
      const { maxEntries, ttl = Infinity, staleFor = 0, whenFull = "throw", maxBytes } = options;
      assertInteger(maxEntries, "maxEntries", [1]);
      assertDuration(ttl, "ttl");
      assertDuration(staleFor, "staleFor");
      if (whenFull !== "throw" && whenFull !== "evict") {
        throw new TypeError(
          `Cannot use ${describe(whenFull)} as whenFull: it must be "throw" or "evict"`,
        );
      }
      const evictsForBytes = whenFull === "evict";
      const key = specOf(options.key, "key"), value = specOf(options.value, "value");
      const limits = { maxBytes, maxEntries, ttl, staleFor, evictsForBytes };
      return cacheLayout({ key, value, frozen: options.frozen, ...limits });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown, V = unknown>(data: unknown): ConcurrentCache<K, V> {
    return attach(ConcurrentCache<K, V>, data);
  }

  /** How many entries it has at this moment. If any may have expired, this looks at them all. */
  get size(): number {
    return this.#entries.store.size;
  }

  /**
   * A copy of the key's value, if it has one. That counts as a use, but does not extend its life.
   */
  get(key: K): V | undefined {
    return this.#entries.get(key);
  }

  /** Whether the key has a value. That does not count as a use. */
  has(key: K): boolean {
    return this.#entries.has(key);
  }

  /**
   * Stores the value, for `ttl` milliseconds or else for the cache's own. Past `maxBytes` it drops
   * what has expired and then throws `CapacityError`, unless `whenFull` is `"evict"`.
   */
  set(key: K, value: V, options?: CacheEntryOptions): this {
    this.#entries.set(key, value, this.#ttlOf(options));
    return this;
  }

  /** Stores the value if the key has none, and tells whether it did. */
  tryAdd(key: K, value: V, options?: CacheEntryOptions): boolean {
    return this.#entries.tryAdd(key, value, this.#ttlOf(options));
  }

  /**
   * Adds `by`, or 1, to the key's value, and returns the sum. A key with no value starts at 0 and
   * gets the `ttl`; one with a value keeps its expiry. Overflow is a `RangeError`.
   */
  increment(key: K, by?: V & (number | bigint), options?: CacheEntryOptions): V {
    return this.#entries.increment(key, by, this.#ttlOf(options));
  }

  /** Removes the key, and tells whether it was there. */
  delete(key: K): boolean {
    return this.#entries.delete(key);
  }

  /**
   * Returns the key's value, after storing what `factory` makes if it has none. One factory runs,
   * across all threads, while the other callers wait; if it fails, the next runs its own. A write
   * to the key meanwhile wins. `timeout` and `signal` limit the waiting, not the factory.
   *
   * A stale value is returned at once, and the first caller's factory refreshes it in the
   * background.
   */
  async getOrCompute(
    key: K,
    factory: (key: K) => V | PromiseLike<V>,
    options?: WaitOptionsOrSignal<CacheComputeOptions>,
  ): Promise<V> {
    const settings = this.#settingsOf(factory, optionsOf(options));
    const computation = new CacheComputation(this.#entries, key, settings);
    return await computeOnce(computation, () => factory(key), options);
  }

  /**
   * The blocking form of `getOrCompute`. The caller that refreshes a stale value waits for its
   * factory, and gets the new value, or the stale one if that fails.
   */
  getOrComputeSync(
    key: K,
    factory: (key: K) => V,
    options?: WaitOptionsOrSignal<CacheComputeOptions>,
  ): V {
    const settings = this.#settingsOf(factory, optionsOf(options));
    checkWaitSync(GET_OR_COMPUTE, options);
    const found = this.#entries.tryHit(key);
    if (found !== undefined) return found;
    const computation = new CacheComputation(this.#entries, key, settings);
    return computeOnceSync(computation, () => factory(key), options);
  }

  /** Its counts of hits, misses and evictions. `clear` does not reset them. */
  stats(): CacheStats {
    const { counters } = this.#entries.store;
    return {
      hits: counters.total(HITS),
      misses: counters.total(MISSES),
      evictions: counters.total(EVICTIONS),
    };
  }

  /** Removes all entries in one step. */
  clear(): void {
    this.#entries.store.clear();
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

  #ttlOf(options: CacheEntryOptions | undefined): number {
    if (options === undefined) return this.#entries.ttl;
    assertOptions(options);
    const { ttl = this.#entries.ttl } = options;
    assertDuration(ttl, "ttl");
    return ttl;
  }

  #settingsOf(factory: unknown, options: CacheComputeOptions | undefined): ComputeSettings {
    assertFunction(factory, "factory");
    const ttl = this.#ttlOf(options), onRefreshError = options?.onRefreshError;
    if (onRefreshError !== undefined) assertFunction(onRefreshError, "onRefreshError");
    return { ttl, onRefreshError };
  }
}
