/** `Map`'s equality of keys: `===`, except that `NaN` equals itself. */
export function sameValueZero(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b);
}

/** Turns -0 into 0, as `Map` and `Set` do with their keys. */
export function normalizeKey<K>(key: K): K {
  return key === 0 ? 0 as K : key;
}

/**
 * The method by which a map with its own equality returns an empty map that has the same.
 *
 * @internal
 */
export const EMPTY_LIKE: unique symbol = /* @__PURE__ */ Symbol("emptyLike");
