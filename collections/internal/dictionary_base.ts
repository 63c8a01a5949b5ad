import { assertFunction, assertOptions, refusePromise, STATE } from "@interlock/sync/internal";
import { assertDefined, contentMatcher } from "../codec/coder.ts";
import { mapIterator } from "../maps/iterator.ts";
import { SharedCollection } from "./collection.ts";
import { PARTICIPANT, type Participant } from "./transaction/transaction.ts";
import { KEEP, REMOVE, type TypedMap } from "./typed_map.ts";

/**
 * The property that holds a dictionary's entries.
 *
 * @internal
 */
export const ENTRIES: unique symbol = Symbol("entries");

/**
 * The members that `ConcurrentDictionary` and `ConcurrentSortedDictionary` have in common.
 *
 * @internal
 */
export abstract class DictionaryBase<K, V> extends SharedCollection<[K, V]>
  implements Iterable<[K, V]> {
  /** The table that holds its entries. For Interlock's own use. */
  abstract readonly [ENTRIES]: TypedMap<K, V>;

  /** How many entries it has at this moment. */
  get size(): number {
    return this[ENTRIES].table.size;
  }

  /** A copy of the key's value, if it has one. */
  get(key: K): V | undefined {
    return this[ENTRIES].get(key);
  }

  /** Whether the key has a value. */
  has(key: K): boolean {
    return this[ENTRIES].has(key);
  }

  /** Stores the value. Throws `CapacityError` past `maxBytes`, as every write does. */
  set(key: K, value: V): this {
    this[ENTRIES].set(key, value);
    return this;
  }

  /** Removes the key, and tells whether it was there. */
  delete(key: K): boolean {
    return this[ENTRIES].delete(key);
  }

  /** Removes the key, and returns the value that it had. */
  tryRemove(key: K): V | undefined {
    return this[ENTRIES].remove(key);
  }

  /** Stores the value if the key has none, and tells whether it did. */
  tryAdd(key: K, value: V): boolean {
    assertDefined(value, "value");
    return this[ENTRIES].replaceIf(key, (old) => old === undefined, value);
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
   * Returns the key's value, after storing what `factory` makes if it has none. Several threads may
   * run their factories; all get the one value that was stored.
   */
  getOrAdd(key: K, factory: (key: K) => V): V {
    assertFunction(factory, "factory");
    const found = this[ENTRIES].get(key);
    if (found !== undefined) return found;
    const value = refusePromise(factory(key), "getOrAdd");
    return this[ENTRIES].update(key, (old) => old === undefined ? value : KEEP)!;
  }

  /**
   * Stores `addValue` if the key has no value, and otherwise what `update` makes of that. Returns
   * what it stored. `update` runs again if another thread wrote meanwhile.
   */
  addOrUpdate(key: K, addValue: V, update: (old: V, key: K) => V): V {
    assertDefined(addValue, "value");
    assertFunction(update, "update");
    return this[ENTRIES].update(key, (old) => old === undefined ? addValue : update(old, key))!;
  }

  /** Adds `by`, or 1, to the key's value, which starts at 0. Overflow is a `RangeError`. */
  increment(key: K, by?: V & (number | bigint)): V {
    return this[ENTRIES].increment(key, by);
  }

  /** Stores all the entries in one step, or none. */
  setAll(entries: Iterable<readonly [K, V]>): void {
    this[ENTRIES].setAll(entries, { replace: false });
  }

  /** Makes these the only entries, in one step. The old and the new must fit in it together. */
  replaceAll(entries: Iterable<readonly [K, V]>): void {
    this[ENTRIES].setAll(entries, { replace: true });
  }

  /**
   * Removes the entries that pass `test`, but none changed since its test. Returns their number.
   */
  removeWhere(test: (value: V, key: K) => boolean): number {
    assertFunction(test, "test");
    return this[ENTRIES].removeWhere((value, key) =>
      refusePromise(test(value, key), "removeWhere")
    );
  }

  /** Removes all entries in one step. */
  clear(): void {
    this[ENTRIES].table.clear();
  }

  /** Its entries at one moment. */
  toArray(): [K, V][] {
    return this[ENTRIES].snapshot(this[ENTRIES].readEntry);
  }

  /** Iterates while others write. Each key that is there throughout comes exactly once. */
  entries(): IterableIterator<[K, V]> {
    return mapIterator(this[ENTRIES].scan(this[ENTRIES].readEntry));
  }

  /** The keys of `entries()`. */
  keys(): IterableIterator<K> {
    return mapIterator(this[ENTRIES].scan(this[ENTRIES].readKey));
  }

  /** The values of `entries()`. */
  values(): IterableIterator<V> {
    return mapIterator(this[ENTRIES].scan(this[ENTRIES].readValue));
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

  /** What `transact` locks. For Interlock's own use. */
  get [PARTICIPANT](): Participant {
    return this[ENTRIES].table.access;
  }

  /** What `console.log` shows. */
  override [STATE](): unknown {
    const state = super[STATE]();
    return Array.isArray(state) ? new Map(state) : state;
  }

  #replaceIf(key: K, expected: V, next: V | typeof REMOVE): boolean {
    const isExpected = contentMatcher(this[ENTRIES].values, expected, "value");
    return this[ENTRIES].replaceIf(key, (old) => old !== undefined && isExpected(old), next);
  }
}
