import { assertOptions, describe, isMap } from "@interlock/sync/internal";
import { assertIterable, assertMap, checkedEntries, describeKey } from "./check.ts";
import { EMPTY_LIKE } from "./keys.ts";

/** Options of {@linkcode addAll}. */
export interface AddAllOptions<K, V> {
  /**
   * What to do with a key that the map, or an earlier entry, already has: throw a `RangeError` (the
   * default), keep the old value, take the new one, or store what the function returns.
   */
  onConflict?: "throw" | "skip" | "replace" | ((existing: V, incoming: V, key: K) => V);
}

/**
 * Adds `entries` to `map`, and returns `map`. It adds all of them or, if anything throws, none.
 *
 * @example
 * ```ts
 * import { addAll } from "@interlock/collections/maps";
 * import { assertEquals, assertThrows } from "@std/assert";
 *
 * const stock = new Map([["nut", 5]]);
 * assertThrows(() => addAll(stock, [["bolt", 1], ["nut", 2]]), RangeError, '"nut"');
 * addAll(stock, [["bolt", 1], ["nut", 2]], { onConflict: (a, b) => a + b });
 * assertEquals([...stock], [["nut", 7], ["bolt", 1]]);
 * ```
 */
export function addAll<K, V, M extends Map<K, V> = Map<K, V>>(
  map: M & Map<K, V>,
  entries: Iterable<readonly [NoInfer<K>, NoInfer<V>]>,
  options: AddAllOptions<NoInfer<K>, NoInfer<V>> = {},
): M {
  assertMap(map);
  assertIterable(entries, "entries");
  assertOptions(options);
  const { onConflict = "throw" } = options;
  if (typeof onConflict !== "function" && !["throw", "skip", "replace"].includes(onConflict)) {
    throw new TypeError(
      `Cannot use ${describe(onConflict)} as onConflict: ` +
        'it must be "throw", "skip", "replace" or a function',
    );
  }

  const staged = (map as { [EMPTY_LIKE]?(): Map<K, V> })[EMPTY_LIKE]?.() ?? new Map<K, V>();
  for (const [key, value] of checkedEntries(entries)) {
    const holder = staged.has(key) ? staged : map;
    if (onConflict === "replace" || !holder.has(key)) {
      staged.set(key, value);
    } else if (onConflict === "throw") {
      const cause = holder === map ? "the map already has it" : "it is given twice";
      throw new RangeError(`Cannot add key ${describeKey(key)}: ${cause}`);
    } else if (onConflict !== "skip") {
      staged.set(key, onConflict(holder.get(key) as V, value, key));
    }
  }
  commit(map, staged);
  return map;
}

/** The Map-like classes that can refuse or report a write have a `setAll` that does it as one. */
function commit<K, V>(
  map: Map<K, V> & { setAll?(entries: Map<K, V>): unknown },
  staged: Map<K, V>,
): void {
  const { setAll } = map;
  if (setAll && !isMap(map)) setAll.call(map, staged);
  else for (const [key, value] of staged) map.set(key, value);
}
