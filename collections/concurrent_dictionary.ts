import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  assertInteger,
  assertOptions,
  attach,
  refusePromise,
  register,
  STATE,
} from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import { assertDefined, contentMatcher } from "./codec/coder.ts";
import { type CollectionOptions, SharedCollection } from "./internal/collection.ts";
import { CHANGE_FEED, type ChangeFeed, type EntryChange } from "./internal/changes/change_feed.ts";
import { computeOnce, computeOnceSync } from "./internal/table/once.ts";
import { TableFeed } from "./internal/changes/table_feed.ts";
import { PARTICIPANT, type Participant } from "./internal/transaction/transaction.ts";
import { KEEP, REMOVE, TypedTable, typedTableLayout } from "./internal/table/typed_table.ts";

/** The options of a {@linkcode ConcurrentDictionary}. */
export interface ConcurrentDictionaryOptions<K, V> extends CollectionOptions {
  /** How keys are copied; `codec.any` by default. */
  key?: Codec<K>;
  /** How values are copied; `codec.any` by default. */
  value?: Codec<V>;
  /** How many entries to expect, which spares some growing. It is no limit. */
  capacity?: number;
  /** Strings in keys are equal whatever their case. An entry keeps its first spelling. */
  ignoreCase?: boolean;
}

/**
 * A map for any number of threads. Keys are equal by content, values are copied in and out, and the
 * entries have no order. Each call is atomic, and functions that you pass run outside any lock.
 *
 * @example
 * ```ts
 * import { codec, ConcurrentDictionary } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const visits = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
 * visits.increment("/home");
 * visits.increment("/home", 2);
 * assertEquals(visits.get("/home"), 3);
 * ```
 */
export class ConcurrentDictionary<K = unknown, V = unknown> extends SharedCollection<[K, V]>
  implements Iterable<[K, V]> {
  static {
    register(this, "ConcurrentDictionary", import.meta.url);
  }

  readonly #entries = new TypedTable<K, V>(this);

  /** Creates an empty dictionary. */
  constructor(options: ConcurrentDictionaryOptions<K, V> = {}) {
    super(() => {
      assertOptions(options);
      const { maxBytes, capacity = 0, ignoreCase } = options;
      assertInteger(capacity, "capacity", [0]);
      const key = specOf(options.key, "key"), value = specOf(options.value, "value");
      return typedTableLayout({ key, value, ignoreCase, maxBytes, capacity });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown, V = unknown>(data: unknown): ConcurrentDictionary<K, V> {
    return attach(ConcurrentDictionary<K, V>, data);
  }

  /** How many entries it has at this moment. This stops all writers briefly. */
  get size(): number {
    return this.#entries.table.size;
  }

  /** A copy of the key's value, if it has one. */
  get(key: K): V | undefined {
    return this.#entries.get(key);
  }

  /** Whether the key has a value. */
  has(key: K): boolean {
    return this.#entries.has(key);
  }

  /** Stores the value. Throws `CapacityError` past `maxBytes`, as every write does. */
  set(key: K, value: V): this {
    this.#entries.set(key, value);
    return this;
  }

  /** Removes the key, and tells whether it was there. */
  delete(key: K): boolean {
    return this.#entries.delete(key);
  }

  /** Removes the key, and gives the value that it had. */
  tryRemove(key: K): V | undefined {
    return this.#entries.remove(key);
  }

  /** Stores the value if the key has none, and tells whether it did. */
  tryAdd(key: K, value: V): boolean {
    assertDefined(value, "value");
    return this.#entries.replaceIf(key, (old) => old === undefined, value);
  }

  /** Stores `to` if the key's value equals `from` by content, and tells whether it did. */
  tryUpdate(key: K, change: { from: V; to: V }): boolean {
    assertOptions(change);
    assertDefined(change.to, "value");
    return this.#replaceIf(key, change.from, change.to);
  }

  /** Removes the key if its value equals `expected` by content, and tells whether it did. */
  tryRemoveIf(key: K, expected: V): boolean {
    return this.#replaceIf(key, expected, REMOVE);
  }

  /**
   * Gives the key's value, after storing what `factory` makes if it has none. Several threads may
   * run their factories; all get the one value that was stored.
   */
  getOrAdd(key: K, factory: (key: K) => V): V {
    assertFunction(factory, "factory");
    const found = this.#entries.get(key);
    if (found !== undefined) return found;
    const value = refusePromise(factory(key), "getOrAdd");
    return this.#entries.update(key, (old) => old === undefined ? value : KEEP)!;
  }

  /**
   * Stores `addValue` if the key has no value, and otherwise what `update` makes of that. Gives
   * what it stored. `update` runs again if another thread wrote meanwhile.
   */
  addOrUpdate(key: K, addValue: V, update: (old: V, key: K) => V): V {
    assertDefined(addValue, "value");
    assertFunction(update, "update");
    return this.#entries.update(key, (old) => old === undefined ? addValue : update(old, key))!;
  }

  /** Adds `by`, or 1, to the key's value, which starts at 0. Overflow is a `RangeError`. */
  increment(key: K, by?: V & (number | bigint)): V {
    return this.#entries.increment(key, by);
  }

  /**
   * As `getOrAdd`, but one factory runs, across all threads, while the other callers wait. If it
   * fails, the next runs its own. A write to the key meanwhile wins: the result is returned, but not
   * stored. `options` limit the waiting, not the factory.
   */
  async getOrCompute(
    key: K,
    factory: (key: K) => V | PromiseLike<V>,
    options?: WaitOptionsOrSignal,
  ): Promise<V> {
    assertFunction(factory, "factory");
    const computation = this.#entries.computation("ConcurrentDictionary.getOrCompute", key);
    return await computeOnce(computation, () => factory(key), options);
  }

  /** The blocking form of `getOrCompute`. */
  getOrComputeSync(key: K, factory: (key: K) => V, options?: WaitOptionsOrSignal): V {
    assertFunction(factory, "factory");
    const computation = this.#entries.computation("ConcurrentDictionary.getOrCompute", key);
    return computeOnceSync(computation, () => factory(key), options);
  }

  /** Stores all the entries in one step, or none. */
  setAll(entries: Iterable<readonly [K, V]>): void {
    this.#entries.setAll(entries, { replace: false });
  }

  /** Makes these the only entries, in one step. The old and the new must fit in it together. */
  replaceAll(entries: Iterable<readonly [K, V]>): void {
    this.#entries.setAll(entries, { replace: true });
  }

  /** Removes the entries that pass `test`, but none changed since its test. Gives their number. */
  removeWhere(test: (value: V, key: K) => boolean): number {
    assertFunction(test, "test");
    return this.#entries.removeWhere((value, key) =>
      refusePromise(test(value, key), "removeWhere")
    );
  }

  /** Removes all entries in one step. */
  clear(): void {
    this.#entries.table.clear();
  }

  /** Its entries at one moment. */
  toArray(): [K, V][] {
    return this.#entries.snapshot(this.#entries.readEntry);
  }

  /** Iterates while others write. Each key that is there throughout comes exactly once. */
  entries(): IterableIterator<[K, V]> {
    return this.#entries.scan(this.#entries.readEntry);
  }

  /** The keys of `entries()`. */
  keys(): IterableIterator<K> {
    return this.#entries.scan(this.#entries.readKey);
  }

  /** The values of `entries()`. */
  values(): IterableIterator<V> {
    return this.#entries.scan(this.#entries.readValue);
  }

  /** Calls `fn` for each of `entries()`. */
  forEach(fn: (value: V, key: K, dictionary: this) => void, thisArg?: unknown): void {
    assertFunction(fn, "fn");
    for (const [key, value] of this) fn.call(thisArg, value, key, this);
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  /** Private. */
  get [PARTICIPANT](): Participant {
    return this.#entries.table.access;
  }

  /** Private. */
  [CHANGE_FEED](): ChangeFeed<EntryChange<K, V>> {
    return new TableFeed(this.#entries);
  }

  /** What `console.log` shows. */
  override [STATE](): unknown {
    const state = super[STATE]();
    return Array.isArray(state) ? new Map(state) : state;
  }

  #replaceIf(key: K, expected: V, next: V | typeof REMOVE): boolean {
    const isExpected = contentMatcher(this.#entries.values, expected, "value");
    return this.#entries.replaceIf(key, (old) => old !== undefined && isExpected(old), next);
  }
}
