import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { MultiMap } from "./multi_map.ts";
import { pop } from "./pop.ts";
import { awkward, check, pairs } from "./testdata/model.ts";

describe("pop", () => {
  it("removes that entry alone, also one that holds undefined", async () => {
    await check(pairs, awkward, (entries, key) => {
      const [map, before] = [new Map(entries), new Map(entries)];
      assertEquals(pop(map, key), before.get(key));
      assertEquals([...map], [...before].filter(([other]) => !Object.is(other, key)));
    });
  });

  it("refuses what is no map", () => {
    assertThrows(() => pop({ a: 1 }, "a"), TypeError, "as a map");
    assertThrows(() => pop(new MultiMap([["a", 1]]), "a"), TypeError, "as a map");
  });
});
