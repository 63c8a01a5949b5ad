/**
 * Collections that report their changes, live views of them, and mirrors of shared collections.
 *
 * ```ts
 * import { ObservableDictionary } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const scores = new ObservableDictionary([["Ada", 3], ["Alan", 5]]);
 * const leader = scores.sorted(([, a], [, b]) => b - a).sliced(0, 1);
 * scores.set("Ada", 8);
 * assertEquals(leader.toArray(), [["Ada", 8]]);
 * ```
 *
 * @module
 */

export type { Change, ObserveOptions, Unsubscribe } from "./change.ts";
export { KeyedCollection } from "./keyed_collection.ts";
export { type Mirror, mirror, type MirrorOptions } from "./mirror.ts";
export { ObservableDictionary } from "./observable_dictionary.ts";
export { ObservableList } from "./observable_list.ts";
export { observableObject, observeProperties, type PropertyChange } from "./observable_object.ts";
export { ObservableSet } from "./observable_set.ts";
export type { ReadonlyObservableDictionary } from "./readonly_dictionary.ts";
export type { ReadonlyObservableSet } from "./readonly_set.ts";
export type { Group, ObservableSequence, RefreshableView, SlicedView, View } from "./sequence.ts";
