import { assertIterable } from "./check.ts";

/**
 * Whether `a` and `b` hold the same items, each as many times, whatever their order. Items are
 * compared as `Map` compares keys.
 *
 * @example
 * ```ts
 * import { sameItems } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(sameItems([1, 2, 2], [2, 1, 2]), true);
 * assertEquals(sameItems([1, 2, 2], [1, 1, 2]), false);
 * ```
 */
export function sameItems<T>(a: Iterable<T>, b: Iterable<T>): boolean {
  assertIterable(a, "items");
  assertIterable(b, "items");
  const unmatched = new Map<T, number>();
  for (const item of a) unmatched.set(item, (unmatched.get(item) ?? 0) + 1);
  for (const item of b) {
    const count = unmatched.get(item);
    if (count === undefined) return false;
    if (count === 1) unmatched.delete(item);
    else unmatched.set(item, count - 1);
  }
  return unmatched.size === 0;
}
