import * as fc from "fast-check";
import { codec } from "../mod.ts";

/**
 * A name, a codec, its items, which are often equal, and the least one, for each kind of record.
 */
export const WIDTHS = [
  ["one word", codec.int32, fc.nat(30), 0],
  ["a fixed width", codec.tuple([codec.int32, codec.float64]), fc.tuple(fc.nat(9), fc.nat(2)), [
    0,
    0,
  ]],
  ["varying widths", codec.string, fc.nat(30).map((n) => String(n).repeat(n * n % 47)), ""],
];

/** Many steps, each the name of one of `operations`, a number and some items. */
export function steps(operations, item) {
  const name = fc.constantFrom(...Object.keys(operations));
  const step = fc.tuple(name, fc.nat(40), fc.array(item, { minLength: 2, maxLength: 8 }));
  return fc.array(step, { maxLength: 150, size: "max" });
}

/** Where an item with the same content is. */
export const placeOf = (model, item) => model.findIndex((each) => String(each) === String(item));
