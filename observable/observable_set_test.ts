import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { ObservableSet } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

describe("ObservableSet", () => {
  it("has every member of Set", () => {
    for (const name of Reflect.ownKeys(Set.prototype)) assert(name in new ObservableSet());
  });

  it("combines and compares as a Set does", async () => {
    const methods = Object.getOwnPropertyNames(Set.prototype).filter((name) =>
      /^is|union|intersection|ifference/.test(name)
    );
    assertEquals(methods.length, 7);
    const items = fc.array(fc.nat(4));
    const property = fc.property(items, items, (a, b) => {
      for (const name of methods) {
        const expected = new Set(a)[name](new Set(b));
        assertEquals(new ObservableSet(a)[name](new Set(b)), expected);
        assertEquals(new Set(a)[name](new ObservableSet(b)), expected);
      }
    });
    await fc.assert(property, { seed: 1 });
    for (const name of methods) {
      assertThrows(() => new ObservableSet()[name]([3]), TypeError, "an array as a set");
    }
  });

  it("emits nothing for items that it has", () => {
    const set = new ObservableSet([0, NaN]);
    const { batches } = replicate(set);
    set.add(-0).add(NaN).addRange([NaN, -0]);
    assertEquals(batches, []);
  });
});
