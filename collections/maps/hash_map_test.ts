import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { HashMap } from "./hash_map.ts";
import { assertMatches, call, check, MAP_METHODS, steps } from "./testdata/model.ts";

const KEYS = Array.from({ length: 9 }, (_, i) => ({ x: i % 3, y: [Math.floor(i / 3)] }));
const equalities = {
  "by content": {},
  "with a hash that collides": { hash: (key) => key.x },
  "with the user's functions": {
    hash: () => 0,
    equals: (a, b) => a.x === b.x && a.y[0] === b.y[0],
  },
};

describe("HashMap", () => {
  for (const [how, options] of Object.entries(equalities)) {
    it(`treats copies of a key as Map treats the key, ${how}`, async () => {
      await check(steps(MAP_METHODS, fc.constantFrom(...KEYS)), (script) => {
        const [map, model] = [new HashMap([], options), new Map()];
        for (const [name, key, value] of script) {
          const copy = { y: [...key.y], x: key.x };
          assertEquals(call(map, [name, copy, value]), call(model, [name, key, value]));
          assertMatches(map, model);
        }
      });
    });
  }

  it("tells apart only what differs in content", () => {
    const keys = [1, "1", 1n, [1], ["a", "bc"], ["ab", "c"], NaN, 0, null, new Set([1, 2])];
    const map = new HashMap(keys.map((key, index) => [key, index]));
    assertEquals(keys.map((key) => map.get(structuredClone(key))), [...keys.keys()]);
    assertEquals([map.get(-0), map.get(new Set([2, 1]))], [7, 9]);
  });

  it("keeps the first of equal keys", () => {
    const first = [1];
    assert(new HashMap([[first, 1], [[1], 2]]).keys().next().value === first);
  });

  it("refuses a key without content, and functions that cannot work", () => {
    assertThrows(() => new HashMap().set({ f() {} }, 1), TypeError, "give hash and equals");
    assertThrows(() => new HashMap().get(new URL("a:b")), TypeError, "URL as a key");
    assertThrows(() => new HashMap([], { equals: Object.is }), TypeError, "without hash");
    assertThrows(() => new HashMap([["k", 1]], { hash: (key) => [key] }), TypeError, 'key "k"');
  });
});
