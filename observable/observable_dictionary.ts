import {
  assertIterable,
  assertMap,
  checkedEntries,
  describeKey,
  EMPTY_LIKE,
  normalizeKey,
} from "@interlock/collections/internal";
import { addAll, getOrAdd, type HashMapOptions } from "@interlock/collections/maps";
import type { WaitOptionsOrSignal } from "@interlock/sync";
import { assertFunction } from "@interlock/sync/internal";
import type { Change, ObserveOptions, Unsubscribe } from "./change.ts";
import { addValidator, entryOf, runBatch } from "./internal/arguments.ts";
import { mapFactory } from "./internal/equality.ts";
import { DictionarySource } from "./internal/keyed_source.ts";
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
 * const cheapestFirst = prices.sorted(([, a], [, b]) => a - b);
 * prices.set("tea", 5);
 * assertEquals(cheapestFirst.at(0), ["coffee", 4]);
 * ```
 */
export class ObservableDictionary<K, V> extends ReadonlyObservableDictionary<K, V>
  implements Map<K, V> {
  readonly #source: DictionarySource<K, V>;
  #wrapped: Map<K, V> | undefined;

  /** Creates a dictionary of `entries`. Keys compare as in a `Map`, or given `equality` as in a `HashMap`. */
  constructor(entries?: Iterable<readonly [K, V]> | null, equality?: HashMapOptions<K>) {
    const source = new DictionarySource<K, V>(mapFactory(equality));
    super(source);
    this.#source = source;
    source.add(0, this.#distinct(entries ?? []));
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
    if (this.#wrapped) this.#source.replaceAll(this.#distinct(this.#wrapped));
  }

  /** Stores `value` under `key`. A new key goes to the end, and a known one keeps its place. */
  set(key: K, value: V): this {
    if (this.#wrapped || !this.#source.tryReplace(key, value)) this.#upsert(key, value);
    return this;
  }

  /** Stores all of `entries`, as one batch. */
  setAll(entries: Iterable<readonly [K, V]>): this {
    const items = this.#distinct(entries);
    const wrapped = this.#wrapped;
    this.#source.upsertAll(
      items,
      wrapped && (() => addAll(wrapped, items, { onConflict: "replace" })),
    );
    return this;
  }

  /** The value of `key`, after storing `factory(key)` if it had none. */
  getOrAdd(key: K, factory: (key: K) => V): V {
    assertFunction(factory, "the factory");
    return getOrAdd<K, V>(this, normalizeKey(key), factory);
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
    return this.#source.deleteKey(key, () => this.#wrapped?.delete(key));
  }

  /** Reports that the value of `key` was changed in place. */
  refresh(key: K): void {
    const slot = this.#source.byKey.get(key);
    if (!slot) throw new RangeError(`Cannot refresh key ${describeKey(key)}: it has no entry`);
    this.#source.prepareRefresh([slot])();
  }

  /** Removes every entry, as one change. */
  clear(): void {
    this.#source.delete(0, Infinity, () => this.#wrapped?.clear());
  }

  /** Becomes `entries`, in their order. Keys that it already has stay, or move. */
  replaceAll(entries: Iterable<readonly [K, V]>): void {
    const items = this.#distinct(entries);
    const wrapped = this.#wrapped;
    this.#source.replaceAll(items, wrapped && (() => refill(wrapped, items)));
  }

  /**
   * Calls `listener` with the changes of each write before they are made. If it throws, the write
   * changes nothing and throws that error.
   */
  beforeChange(
    listener: (changes: readonly Change<readonly [K, V]>[]) => void,
    options: WaitOptionsOrSignal<ObserveOptions> = {},
  ): Unsubscribe {
    return addValidator(this.#source, listener, options);
  }

  /** Runs `work`, and then reports all its changes together, even if it throws. */
  batch<R>(work: () => R): R {
    return runBatch(this.#source, work);
  }

  /** @ignore */
  [EMPTY_LIKE](): Map<K, V> {
    return this.#source.createMap() as Map<K, V>;
  }

  #upsert(key: K, value: V): void {
    this.#source.upsert(entryOf(key, value), key, () => this.#wrapped?.set(key, value));
  }

  /** As in a `Map`, a repeated key has its first place and its last value. */
  #distinct(entries: Iterable<readonly [K, V]>): (readonly [K, V])[] {
    assertIterable(entries, "entries");
    const distinct = this[EMPTY_LIKE]();
    for (const [key, value] of checkedEntries(entries)) distinct.set(key, value);
    return [...distinct];
  }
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
