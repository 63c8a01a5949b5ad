import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { invert } from "./invert.ts";
import { awkward, check, pairs } from "./testdata/model.ts";

describe("invert", () => {
  it("lists the keys of each value in order", async () => {
    await check(pairs, awkward, (entries, value) => {
      const map = new Map(entries);
      const keys = [...map.keys()].filter((key) => Object.is(map.get(key), value));
      assertEquals(invert(map).get(value), keys);
      assertEquals(invert(map).size, map.size);
    });
  });
});
