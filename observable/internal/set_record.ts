import { describe } from "@interlock/sync/internal";

/** The argument of a set method, with each of its members read once, as ECMAScript requires. */
export interface SetRecord {
  size: number;
  has(item: unknown): boolean;
  keys(): Iterable<unknown>;
}

/** Throws what `Set`'s methods throw for an argument that is not like a set, such as an array. */
export function setRecordOf(other: ReadonlySetLike<unknown>): SetRecord {
  function refusal(reason = "it must have size, has and keys"): string {
    return `Cannot use ${describe(other)} as a set: ${reason}`;
  }
  const given = Object(other) === other ? +other.size : NaN, size = Math.trunc(given);
  if (Number.isNaN(size)) throw new TypeError(refusal());
  if (size < 0) throw new RangeError(refusal(`its size is ${given}`));
  const { has } = other;
  if (typeof has !== "function") throw new TypeError(refusal());
  const { keys } = other;
  if (typeof keys !== "function") throw new TypeError(refusal());
  return {
    size,
    has: (item) => Boolean(has.call(other, item)),
    keys() {
      const iterator = keys.call(other);
      return { [Symbol.iterator]: () => iterator };
    },
  };
}
