import {
  assertIterable,
  assertMap,
  checkedEntries,
  describeKey,
} from "@interlock/collections/internal";
import { addAll, getOrAdd } from "@interlock/collections/maps";
import { assertFunction } from "@interlock/sync/internal";
import { entryOf, normalizeKey, runBatch } from "./internal/arguments.ts";
import { Source } from "./internal/source.ts";
import { ReadonlyObservableDictionary } from "./readonly_dictionary.ts";

/**
 * A `Map` that reports its changes, and that can be read by position too, in insertion order.
 *
 * @example
 * ```ts
 * import { ObservableDictionary } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const prices = new ObservableDictionary([["tea", 3], ["coffee", 4]]);
 * using cheapestFirst = prices.sorted(([, a], [, b]) => a - b);
 * prices.set("tea", 5);
 * assertEquals(cheapestFirst.at(0), ["coffee", 4]);
 * ```
 */
export class ObservableDictionary<K, V> extends ReadonlyObservableDictionary<K, V>
  implements Map<K, V> {
  readonly #source: Source<readonly [K, V]>;
  #wrapped: Map<K, V> | undefined;

  /** Creates a dictionary of `entries`. Keys compare as in a `Map`. */
  constructor(entries?: Iterable<readonly [K, V]> | null) {
    const source = new Source<readonly [K, V]>();
    super(source, normalizeKey);
    this.#source = source;
    source.add(0, distinctEntries(entries ?? []));
  }

  /** A dictionary of the entries of `map` that makes each of its writes to `map` as well. */
  static wrap<K, V>(map: Map<K, V>): ObservableDictionary<K, V> {
    assertMap(map);
    const dictionary = new ObservableDictionary(map);
    dictionary.#wrapped = map;
    return dictionary;
  }

  /** Takes in, and reports, what was written to the wrapped map directly. O(n). */
  sync(): void {
    if (this.#wrapped) this.#source.replaceAll(distinctEntries(this.#wrapped));
  }

  /** Stores `value` under `key`. A new key goes to the end, and a known one keeps its place. */
  set(key: K, value: V): this {
    this.#writableMap()?.set(key, value);
    this.#source.upsert(entryOf(key, value), normalizeKey(key));
    return this;
  }

  /** Stores all of `entries`, as one batch. */
  setAll(entries: Iterable<readonly [K, V]>): this {
    const items = distinctEntries(entries);
    const wrapped = this.#writableMap();
    if (wrapped) addAll(wrapped, items, { onConflict: "replace" });
    this.#source.upsertAll(items);
    return this;
  }

  /** The value of `key`, after storing `factory(key)` if it had none. */
  getOrAdd(key: K, factory: (key: K) => V): V {
    assertFunction(factory, "the factory");
    return getOrAdd<K, V>(this, key, factory);
  }

  /** The value of `key`, after storing `value` if it had none. */
  getOrInsert(key: K, value: V): V {
    return this.getOrAdd(key, () => value);
  }

  /** `Map`'s name for {@linkcode ObservableDictionary.getOrAdd}. */
  getOrInsertComputed(key: K, factory: (key: K) => V): V {
    return this.getOrAdd(key, factory);
  }

  /** Removes the entry of `key`. False if there is none. */
  delete(key: K): boolean {
    this.#writableMap()?.delete(key);
    return this.#source.deleteKey(key);
  }

  /** Reports that the value of `key` was changed in place. */
  refresh(key: K): void {
    const slot = this.#source.byKey.get(key);
    if (!slot) throw new RangeError(`Cannot refresh key ${describeKey(key)}: it has no entry`);
    this.#source.dispatcher.write(this.#source.prepareRefresh(slot));
  }

  /** Removes every entry, as one change. */
  clear(): void {
    this.#writableMap()?.clear();
    this.#source.delete(0, this.size);
  }

  /** Becomes `entries`, in their order. Keys that it already has stay, or move. */
  replaceAll(entries: Iterable<readonly [K, V]>): void {
    const items = distinctEntries(entries);
    const wrapped = this.#writableMap();
    if (wrapped) refill(wrapped, items);
    this.#source.replaceAll(items);
  }

  /** Runs `work`, and then reports all its changes together, even if it throws. */
  batch<R>(work: () => R): R {
    return runBatch(this.#source, work);
  }

  /** The wrapped map is written first, since it may refuse; after that, this one must not. */
  #writableMap(): Map<K, V> | undefined {
    this.#source.dispatcher.assertWritable();
    return this.#wrapped;
  }
}

/** As in a `Map`, a repeated key has its first place and its last value. */
function distinctEntries<K, V>(entries: Iterable<readonly [K, V]>): (readonly [K, V])[] {
  assertIterable(entries, "entries");
  return Array.from(new Map(checkedEntries(entries)), ([key, value]) => entryOf(key, value));
}

function refill<K, V>(map: Map<K, V>, entries: readonly (readonly [K, V])[]): void {
  const before = [...map];
  map.clear();
  try {
    addAll(map, entries);
  } catch (error) {
    map.clear();
    addAll(map, before);
    throw error;
  }
}
