import { assertIterable, checkedEntries } from "./check.ts";
import { MultiMap } from "./multi_map.ts";

/**
 * Maps each value to the keys that have it. The result is a copy; `BiMap` has a live inverse.
 *
 * @example
 * ```ts
 * import { invert } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const types = new Map([["jpg", "image"], ["txt", "text"], ["png", "image"]]);
 * assertEquals(invert(types).get("image"), ["jpg", "png"]);
 * ```
 */
export function invert<K, V>(map: Iterable<readonly [K, V]>): MultiMap<V, K> {
  assertIterable(map, "a map");
  const inverse = new MultiMap<V, K>();
  for (const [key, value] of checkedEntries(map)) inverse.add(value, key);
  return inverse;
}
