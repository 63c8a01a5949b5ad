import { assertFunction } from "@interlock/sync/internal";

/**
 * Returns the value of `key`, after storing `factory(key)` if it had none. A stored `undefined`
 * counts as present. If `factory` throws, nothing is stored.
 *
 * @example
 * ```ts
 * import { getOrAdd } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const byLength = new Map<number, string[]>();
 * for (const word of ["ox", "cat", "ax"]) getOrAdd(byLength, word.length, () => []).push(word);
 * assertEquals(byLength.get(2), ["ox", "ax"]);
 * ```
 */
export function getOrAdd<K, V>(map: Map<K, V>, key: K, factory: (key: K) => NoInfer<V>): V {
  // A native Map is spared the `has`. The `get` of a DefaultMap would run its own factory.
  if (map.constructor === Map || map.has(key)) {
    const found = map.get(key);
    if (found !== undefined || map.has(key)) return found as V;
  }
  assertFunction(factory, "the factory");
  const value = factory(key);
  map.set(key, value);
  return value;
}
