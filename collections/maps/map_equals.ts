import { assertFunction } from "@interlock/sync/internal";
import { assertMap } from "./check.ts";
import { sameValueZero } from "./keys.ts";

/**
 * Whether two maps have the same keys with equal values, whatever their order. By default values
 * are compared as `Map` compares keys: by `===`, with `NaN` equal to itself.
 *
 * @example
 * ```ts
 * import { mapEquals, sameItems } from "@interlock/collections/maps";
 * import { assert } from "@std/assert";
 *
 * assert(mapEquals(new Map([["a", 1], ["b", 2]]), new Map([["b", 2], ["a", 1]])));
 * assert(mapEquals(new Map([["a", [1, 2]]]), new Map([["a", [2, 1]]]), sameItems));
 * ```
 */
export function mapEquals<K, V>(
  a: ReadonlyMap<K, V>,
  b: ReadonlyMap<K, V>,
  valueEquals: (a: V, b: V) => boolean = sameValueZero,
): boolean {
  assertMap(a);
  assertMap(b);
  assertFunction(valueEquals, "valueEquals");
  if (a.size !== b.size) return false;
  for (const [key, value] of a) {
    if (!b.has(key) || !valueEquals(value, b.get(key) as V)) return false;
  }
  // Equal sizes do not decide it when the two maps compare keys differently.
  for (const key of b.keys()) if (!a.has(key)) return false;
  return true;
}
