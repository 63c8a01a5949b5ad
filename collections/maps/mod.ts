/**
 * Maps and map helpers for one thread. Nothing here needs shared memory, so it works on any page.
 *
 * ```ts
 * import { DefaultMap, invert } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const counts = new DefaultMap((_letter: string) => 0);
 * for (const letter of "hello") counts.set(letter, counts.get(letter) + 1);
 * assertEquals(invert(counts).get(1), ["h", "e", "o"]);
 * ```
 *
 * @module
 */

export { addAll, type AddAllOptions } from "./add_all.ts";
export { BiMap } from "./bi_map.ts";
export { DefaultMap } from "./default_map.ts";
export { getOrAdd } from "./get_or_add.ts";
export { HashMap, type HashMapOptions } from "./hash_map.ts";
export { invert } from "./invert.ts";
export { mapEquals } from "./map_equals.ts";
export { MultiMap } from "./multi_map.ts";
export { pop } from "./pop.ts";
export { readOnly } from "./read_only.ts";
export { sameItems } from "./same_items.ts";
export { single } from "./single.ts";
export { SortedList } from "./sorted_list.ts";
export { ValidatedMap } from "./validated_map.ts";
export { WeakValueMap } from "./weak_value_map.ts";
