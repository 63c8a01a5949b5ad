import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { sameItems } from "./same_items.ts";
import { check } from "./testdata/model.ts";

describe("sameItems", () => {
  it("agrees with comparing sorted copies", async () => {
    const items = fc.array(fc.constantFrom(1, NaN, undefined), { maxLength: 4 });
    const sorted = (list) => list.map(String).sort().join();
    await check(items, items, (a, b) => {
      assertEquals(sameItems(a.values(), b.values()), sorted(a) === sorted(b));
      assert(sameItems(a, a.toReversed()));
    });
  });
});
