import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { single } from "./single.ts";
import { awkward, check } from "./testdata/model.ts";

describe("single", () => {
  it("accepts exactly one element", async () => {
    await check(fc.array(awkward, { maxLength: 3 }), (items) => {
      if (items.length === 1) assertEquals(single(items), items[0]);
      else assertThrows(() => single(items), RangeError, items.length ? "more" : "none");
    });
  });

  it("closes an endless iterator", () => {
    const endless = (function* () {
      while (true) yield 1;
    })();
    assertThrows(() => single(endless), RangeError);
    assertEquals(endless.next().done, true);
  });
});
