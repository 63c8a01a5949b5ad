import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { addAll, BiMap, HashMap, ValidatedMap, WeakValueMap } from "./mod.ts";
import { check, pairs } from "./testdata/model.ts";

const merges = { skip: (old) => old, replace: (_, next) => next };

describe("addAll", () => {
  it("resolves conflicts as a loop over the entries would", async () => {
    const policies = fc.constantFrom("skip", "replace", (...args) => args.map(String).join());
    await check(pairs, pairs, policies, (initial, entries, onConflict) => {
      const model = new Map(initial);
      const merge = merges[onConflict] ?? onConflict;
      for (const [k, v] of entries) model.set(k, model.has(k) ? merge(model.get(k), v, k) : v);
      assertEquals([...addAll(new Map(initial), entries, { onConflict })], [...model]);
    });
  });

  it("by default adds everything or, on any repeated key, nothing", async () => {
    await check(pairs, pairs, (initial, entries) => {
      const map = new Map(initial);
      const [before, all] = [[...map], [...map, ...entries]];
      if (new Map(all).size === all.length) return assertEquals([...addAll(map, entries)], all);
      assertThrows(() => addAll(map, entries), RangeError, "Cannot add key");
      assertEquals([...map], before);
    });
  });

  it("finds repeats among the entries by the map's own equality", () => {
    const map = new HashMap();
    const entries = [[[1, 2], 1], [[1, 2], 2]];
    assertThrows(() => addAll(map, entries), RangeError, "key [1,2]: it is given twice");
    assertEquals([...addAll(map, entries, { onConflict: (a, b) => a + b })], [[[1, 2], 3]]);
  });

  it("adds nothing when the map, the entries or the merge fail part way", () => {
    const good = {};
    const failures = [
      [new ValidatedMap((value) => value !== 0), ["b", 0]],
      [new BiMap(), ["b", good]],
      [new WeakValueMap(), ["b", 0]],
      [new HashMap(), [() => {}, 0]],
      [new Map(), "no pair"],
      [new Map(), ["a", 0], { onConflict: () => JSON.parse("{") }],
    ];
    for (const [map, entry, options] of failures) {
      assertThrows(() => addAll(map, [["a", good], entry], options));
      assertEquals(map.size, 0);
    }
  });

  it("refuses an unknown policy", () => {
    assertThrows(() => addAll(new Map(), [], { onConflict: "keep" }), TypeError, '"keep"');
    assertThrows(() => addAll(new Map(), [], "skip"), TypeError, "as options");
  });
});
