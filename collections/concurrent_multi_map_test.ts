import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../testing/support.ts";
import { CapacityError, codec, ConcurrentMultiMap, ConcurrentSet, transact } from "./mod.ts";
import { fillUp, groupsOf, runGroup, upTo, WORKER } from "./testdata/keyed.ts";

function add(map, key, value) {
  const values = map.getOrInsert(key, new Set());
  return !values.has(value) && !!values.add(value);
}

function remove(map, key, value) {
  const wasThere = map.get(key)?.delete(value) ?? false;
  if (map.get(key)?.size === 0) map.delete(key);
  return wasThere;
}

/** Each does the same to the multimap and to a Map of Sets, and returns both results. */
const STEPS = {
  add: (s, m, k, v) => [s.add(k, v), add(m, k, v)],
  addMany: (s, m, k) => [upTo(6).map((v) => s.add(k, v)), upTo(6).map((v) => add(m, k, v))],
  get: (s, m, k) => [s.get(k).sort(), [...m.get(k) ?? []].sort()],
  has: (s, m, k, v) => [s.has(k, v), m.get(k)?.has(v) ?? false],
  hasKey: (s, m, k) => [s.hasKey(k), m.has(k)],
  delete: (s, m, k, v) => [s.delete(k, v), remove(m, k, v)],
  deleteKey: (s, m, k) => [s.deleteKey(k), m.delete(k)],
  clear: (s, m, k) => k === 0 ? [s.clear(), m.clear()] : [s.isEmpty, m.size === 0],
};

describe("ConcurrentMultiMap", () => {
  it("agrees with a Map of Sets, and a failed transaction leaves no trace", async () => {
    const value = fc.oneof(fc.nat(5), fc.constantFrom("", "long ".repeat(9)));
    const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.nat(6), value);
    await fc.assert(
      fc.property(fc.constantFrom(32_768, 2 ** 30), groupsOf(step), (maxBytes, groups) => {
        const map = new ConcurrentMultiMap({ maxBytes });
        let model = new Map();
        for (const [mode, steps] of groups) {
          const next = structuredClone(model);
          const run = () =>
            steps.forEach(([name, k, v]) => assertEquals(...STEPS[name](map, next, k, v)));
          if (runGroup(mode, map, run)) model = next;
          const pairs = [...model].flatMap(([key, values]) => [...values].map((v) => [key, v]))
            .sort();
          assertEquals([[...map].sort(), map.toArray().sort(), map.size], [
            pairs,
            pairs,
            pairs.length,
          ]);
          assertEquals([...map.keys()].sort(), [...model.keys()].sort());
        }
      }),
      { seed: 22, numRuns: 80 },
    );
  });

  it("stays in step with a set, whatever the order of the lists", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const [free, taken] = [new ConcurrentSet(), new ConcurrentMultiMap()];
    for (const i of upTo(20)) free.add(i);
    await Promise.all(threads.map(({ call }, id) => call.shuttle(free, taken, { id, count: 20 })));
    assertEquals([...free, ...[0, 1, 2].flatMap((key) => taken.get(key))].sort(), upTo(20).sort());
  });

  it("decodes no value to add, find or delete one", () => {
    let decoded = 0;
    const value = codec.custom("counted", codec.int32, {
      encode: (n) => n,
      decode: (n) => (decoded++, n),
    });
    const map = new ConcurrentMultiMap({ value });
    for (const i of upTo(100_000)) map.add("key", i);
    assertEquals([map.has("key", 7), map.delete("key", 7), decoded], [true, true, 0]);
    assertEquals([map.get("key").length, decoded], [99_999, 99_999]);
  });

  it("yields each lasting key once while it grows and shrinks", () => {
    const map = new ConcurrentMultiMap(), seen = [];
    for (const i of upTo(300)) map.add(i, 0), map.add(`gone${i}`, 0);
    for (const key of map.keys()) {
      if (typeof key !== "number") continue;
      seen.push(key);
      map.deleteKey(`gone${key}`);
      for (const i of upTo(10)) map.add(`${key}/${i}`, 0), map.add(key, i);
    }
    assertEquals(seen.sort((a, b) => a - b), upTo(300));
  });

  it("stays whole at maxBytes, and reuses the space for other sizes", () => {
    const map = new ConcurrentMultiMap({ maxBytes: 32_768 });
    assertThrows(() => map.add("new", "x".repeat(40_000)), CapacityError);
    assertEquals([map.hasKey("new"), [...map.keys()]], [false, []]);
    const count = fillUp((i) => map.add(i % 10, i)), before = map.toArray().sort();
    assertThrows(() =>
      transact([map], () => {
        map.deleteKey(0);
        map.delete(1, 1);
        for (let i = 0;; i++) map.add(1, `${i}`);
      }), CapacityError);
    assertEquals([map.size, map.toArray().sort()], [count, before]);
    for (const key of upTo(10)) assert(map.deleteKey(key));
    assert(map.add(0, "x".repeat(29_000)));
  });
});
