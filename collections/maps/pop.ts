import { assertMap } from "./check.ts";

/**
 * Removes the entry of `key` and returns its value, or `undefined` if there was none.
 *
 * @example
 * ```ts
 * import { pop } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const pending = new Map([[7, "reply"]]);
 * assertEquals(pop(pending, 7), "reply");
 * assertEquals(pop(pending, 7), undefined);
 * ```
 */
export function pop<K, V>(map: Map<K, V>, key: K): V | undefined {
  assertMap(map);
  if (!map.has(key)) return undefined;
  const value = map.get(key);
  map.delete(key);
  return value;
}
