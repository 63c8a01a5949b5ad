import { ReadonlyMapBase } from "../internal/map_base.ts";
import { assertMap } from "./check.ts";
import { mapIterator } from "./iterator.ts";

class ReadOnlyMap<K, V> extends ReadonlyMapBase<K, V> {
  readonly #map: ReadonlyMap<K, V>;

  constructor(map: ReadonlyMap<K, V>) {
    super();
    this.#map = map;
  }

  get size(): number {
    return this.#map.size;
  }

  get(key: K): V | undefined {
    // The `get` of a DefaultMap is a write when the key is missing.
    return this.#map.has(key) ? this.#map.get(key) : undefined;
  }

  has(key: K): boolean {
    return this.#map.has(key);
  }

  entries(): MapIterator<[K, V]> {
    // Fresh pairs, since a Map-like class may hand out the ones that it stores.
    return mapIterator(this.#map[Symbol.iterator](), ([key, value]) => [key, value]);
  }
}

/**
 * Returns a live view of `map` that has no way to write to it, even after a cast. The values
 * themselves are not frozen.
 *
 * @example
 * ```ts
 * import { readOnly } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const settings = new Map<string, number>();
 * const view = readOnly(settings);
 * settings.set("retries", 3);
 * assertEquals(view.get("retries"), 3);
 * assertEquals("set" in view, false);
 * ```
 */
export function readOnly<K, V>(map: ReadonlyMap<K, V>): ReadonlyMap<K, V> {
  assertMap(map);
  return new ReadOnlyMap(map);
}
