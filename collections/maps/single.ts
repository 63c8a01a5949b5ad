import { assertIterable } from "./check.ts";

/**
 * Returns the only element of `items`, and throws a `RangeError` if there are none or several. It
 * reads two elements at most.
 *
 * @example
 * ```ts
 * import { single } from "@interlock/collections/maps";
 * import { assertEquals, assertThrows } from "@std/assert";
 *
 * assertEquals(single(new Map([["id", 7]]).values()), 7);
 * assertThrows(() => single([1, 2]), RangeError);
 * ```
 */
export function single<T>(items: Iterable<T>): T {
  assertIterable(items, "items");
  const found: T[] = [];
  for (const item of items) {
    if (found.push(item) > 1) throw new RangeError("Cannot take the only element: there are more");
  }
  if (found.length === 0) throw new RangeError("Cannot take the only element: there is none");
  return found[0];
}
