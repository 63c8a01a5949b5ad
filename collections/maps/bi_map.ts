import { MapBase } from "../internal/map_base.ts";
import { checkedEntries, describeKey } from "./check.ts";
import { sameValueZero } from "./keys.ts";

/**
 * A one-to-one `Map`: no two keys have the same value, so it can be read in both directions.
 *
 * @example
 * ```ts
 * import { BiMap } from "@interlock/collections/maps";
 * import { assertEquals, assertThrows } from "@std/assert";
 *
 * const ports = new BiMap([["http", 80]]);
 * assertEquals(ports.inverse.get(80), "http");
 * assertThrows(() => ports.set("www", 80), RangeError);
 * ports.forceSet("www", 80);
 * assertEquals([...ports], [["www", 80]]);
 * ```
 */
export class BiMap<K, V> extends MapBase<K, V> {
  #values = new Map<K, V>();
  #keys = new Map<V, K>();
  #inverse?: BiMap<V, K>;

  /** Makes a map of `entries`, and throws a `RangeError` if two keys have the same value. */
  constructor(entries?: Iterable<readonly [K, V]> | null) {
    super();
    this.setAll(entries ?? []);
  }

  /** The same entries, from value to key. A write to either map shows in both. */
  get inverse(): BiMap<V, K> {
    if (!this.#inverse) {
      this.#inverse = new BiMap();
      this.#inverse.#values = this.#keys;
      this.#inverse.#keys = this.#values;
      this.#inverse.#inverse = this;
    }
    return this.#inverse;
  }

  /** The number of entries. */
  get size(): number {
    return this.#values.size;
  }

  /** The value of `key`, or `undefined`. */
  get(key: K): V | undefined {
    return this.#values.get(key);
  }

  /** Whether `key` has an entry. */
  has(key: K): boolean {
    return this.#values.has(key);
  }

  /** Stores `value` under `key`, and throws a `RangeError` if another key has that value. */
  set(key: K, value: V): this {
    if (this.#keys.has(value) && !sameValueZero(this.#keys.get(value), key)) {
      throw taken(key, value, this.#keys.get(value));
    }
    return this.forceSet(key, value);
  }

  /** Stores `value` under `key`, and removes any other key that has that value. */
  forceSet(key: K, value: V): this {
    if (this.#keys.has(value)) {
      const owner = this.#keys.get(value) as K;
      if (sameValueZero(owner, key)) return this;
      this.#values.delete(owner);
    }
    this.#freeValueOf(key);
    this.#values.set(key, value);
    this.#keys.set(value, key);
    return this;
  }

  /** Stores all of `entries` or none. Only the end result must be one-to-one: keys may swap. */
  setAll(entries: Iterable<readonly [K, V]>): this {
    const staged = new Map(checkedEntries(entries));
    const owners = new Map<V, K>();
    for (const [key, value] of staged) {
      if (owners.has(value)) throw taken(key, value, owners.get(value));
      const owner = this.#keys.get(value) as K;
      if (this.#keys.has(value) && !staged.has(owner)) throw taken(key, value, owner);
      owners.set(value, key);
    }
    for (const key of staged.keys()) this.#freeValueOf(key);
    for (const [key, value] of staged) {
      this.#values.set(key, value);
      this.#keys.set(value, key);
    }
    return this;
  }

  /** Removes the entry of `key`, and tells whether there was one. */
  delete(key: K): boolean {
    this.#freeValueOf(key);
    return this.#values.delete(key);
  }

  /** Removes every entry. */
  clear(): void {
    this.#values.clear();
    this.#keys.clear();
  }

  /** The `[key, value]` pairs, in the order in which the keys were added. */
  entries(): MapIterator<[K, V]> {
    return this.#values.entries();
  }

  #freeValueOf(key: K): void {
    if (this.#values.has(key)) this.#keys.delete(this.#values.get(key) as V);
  }
}

function taken(key: unknown, value: unknown, owner: unknown): RangeError {
  return new RangeError(
    `Cannot set key ${describeKey(key)}: key ${describeKey(owner)} has ${describeKey(value)}`,
  );
}
