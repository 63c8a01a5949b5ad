import { MapBase } from "../internal/map_base.ts";

/**
 * Forwards all but `set` to a native `Map`, which only the subclass that made it can reach.
 *
 * @internal
 */
export abstract class WrappedMap<K, V> extends MapBase<K, V> {
  readonly #map: Map<K, V>;

  /** Wraps `map`. */
  constructor(map: Map<K, V>) {
    super();
    this.#map = map;
  }

  /** The number of entries. */
  get size(): number {
    return this.#map.size;
  }

  /** The value of `key`, or `undefined`. */
  get(key: K): V | undefined {
    return this.#map.get(key);
  }

  /** Whether `key` has an entry. */
  has(key: K): boolean {
    return this.#map.has(key);
  }

  /** Removes the entry of `key`, and tells whether there was one. */
  delete(key: K): boolean {
    return this.#map.delete(key);
  }

  /** Removes every entry. */
  clear(): void {
    this.#map.clear();
  }

  /** The `[key, value]` pairs, in insertion order. */
  entries(): MapIterator<[K, V]> {
    return this.#map.entries();
  }

  /** The keys, in insertion order. */
  override keys(): MapIterator<K> {
    return this.#map.keys();
  }

  /** The values, in their keys' order. */
  override values(): MapIterator<V> {
    return this.#map.values();
  }
}
