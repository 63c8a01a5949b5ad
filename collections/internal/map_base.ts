import { assertFunction, INSPECT, type InspectArguments, show } from "@interlock/sync/internal";
import { mapIterator } from "../maps/iterator.ts";
import { normalizeKey } from "../maps/keys.ts";

/**
 * Derives the rest of `ReadonlyMap` from `size`, `get`, `has` and `entries`.
 *
 * @internal
 */
export abstract class ReadonlyMapBase<K, V> implements ReadonlyMap<K, V> {
  /** The number of entries. */
  abstract get size(): number;
  /** The value of `key`, or `undefined`. */
  abstract get(key: K): V | undefined;
  /** Whether `key` has an entry. */
  abstract has(key: K): boolean;
  /** The `[key, value]` pairs, in insertion order. */
  abstract entries(): MapIterator<[K, V]>;

  /** The keys, in insertion order. */
  keys(): MapIterator<K> {
    return mapIterator(this.entries(), (entry) => entry[0]);
  }

  /** The values, in their keys' order. */
  values(): MapIterator<V> {
    return mapIterator(this.entries(), (entry) => entry[1]);
  }

  /** Calls `visit` for each entry. */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    assertFunction(visit, "the callback");
    for (const [key, value] of this.entries()) visit.call(thisArg, value, key, this);
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): MapIterator<[K, V]> {
    return this.entries();
  }

  /** The class's name. */
  get [Symbol.toStringTag](): string {
    return this.constructor.name;
  }

  /** Shows the entries in `console.log`. */
  [INSPECT](...runtime: InspectArguments): string {
    const entries = new Map(this.entries());
    return show(`${this[Symbol.toStringTag]}(${entries.size})`, entries, runtime);
  }
}

/**
 * A `Map` whose every write goes through the subclass's `set`, `delete` and `clear`. A subclass of
 * the native `Map` cannot promise that: its `getOrInsert` writes to the table directly.
 *
 * @internal
 */
export abstract class MapBase<K, V> extends ReadonlyMapBase<K, V> implements Map<K, V> {
  /** Stores `value` under `key`. */
  abstract set(key: K, value: V): this;
  /** Removes the entry of `key`, and tells whether there was one. */
  abstract delete(key: K): boolean;
  /** Removes every entry. */
  abstract clear(): void;

  /** The value of `key`, after storing `value` if it had none. */
  getOrInsert(key: K, value: V): V {
    if (this.has(key)) return this.get(key) as V;
    this.set(key, value);
    return value;
  }

  /** The value of `key`, after storing `factory(key)` if it had none. */
  getOrInsertComputed(key: K, factory: (key: K) => V): V {
    assertFunction(factory, "the factory");
    if (this.has(key)) return this.get(key) as V;
    const value = factory(normalizeKey(key));
    this.set(key, value);
    return value;
  }
}
