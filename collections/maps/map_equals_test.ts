import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { HashMap, mapEquals } from "./mod.ts";
import { awkward, check, pairs } from "./testdata/model.ts";

describe("mapEquals", () => {
  it("ignores order, and notices any one change", async () => {
    await check(pairs, awkward, awkward, (entries, key, value) => {
      const a = new Map(entries);
      const b = new Map([...a].reverse());
      assert(mapEquals(a, b));
      const same = a.has(key) && Object.is(a.get(key), value);
      b.set(key, value);
      assertEquals([mapEquals(a, b), mapEquals(b, a)], [same, same]);
      assertEquals(mapEquals(a, b, () => true), a.has(key));
    });
  });

  it("tells a missing key from undefined", () => {
    assertEquals(mapEquals(new Map([[1, undefined]]), new Map([[2, undefined]])), false);
  });

  it("is symmetric for maps that compare keys differently", () => {
    const [a, b] = [new Map([[[1], 0], [[1], 0]]), new HashMap([[[1], 0], [[2], 0]])];
    assertEquals([mapEquals(a, b), mapEquals(b, a)], [false, false]);
  });
});
