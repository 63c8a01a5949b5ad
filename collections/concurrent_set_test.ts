import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../testing/support.ts";
import { openChangeFeed } from "./internal/changes/change_feed.ts";
import { codec, ConcurrentSet } from "./mod.ts";
import { fillUp, groupsOf, runGroup, upTo, WORKER } from "./testdata/keyed.ts";

/** Each does the same to the shared set and to the Set, and returns both results. */
const STEPS = {
  tryAdd: (s, m, item) => [s.tryAdd(item), !m.has(item) && !!m.add(item)],
  add: (s, m, item) => [s.add(item) === s, m.add(item) === m],
  has: (s, m, item) => [s.has(item), m.has(item)],
  delete: (s, m, item) => [s.delete(item), m.delete(item)],
  clear: (s, m, item) => item < 5 ? [s.clear(), m.clear()] : [s.isEmpty, m.size === 0],
};

describe("ConcurrentSet", () => {
  it("agrees with a Set, as does its feed, and a failed transaction leaves no trace", async () => {
    const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.nat(60));
    await fc.assert(
      fc.property(fc.constantFrom(16_384, 2 ** 30), groupsOf(step), (maxBytes, groups) => {
        const set = new ConcurrentSet({ maxBytes });
        const feed = openChangeFeed(set), copy = new Set();
        let model = new Set();
        for (const [mode, steps] of groups) {
          const next = new Set(model);
          const run = () =>
            steps.forEach(([name, n]) => assertEquals(...STEPS[name](set, next, n)));
          if (runGroup(mode, set, run)) model = next;
          for (const { key, value } of feed.poll()) {
            assert(value === undefined ? copy.delete(key) : !copy.has(key) && copy.add(key));
          }
          for (const each of [set, set.keys(), set.toArray(), copy]) {
            assertEquals([...each].sort(), [...model].sort());
          }
          assertEquals(set.size, model.size);
        }
      }),
      { seed: 21, numRuns: 60 },
    );
  });

  it("lets one of four threads add each item, and one delete it", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const set = new ConcurrentSet({ codec: codec.string }),
      calls = upTo(20_000).map((i) => [`${i}`]);
    for (const [method, size] of [["tryAdd", 20_000], ["delete", 0]]) {
      const counts = await Promise.all(
        threads.map(({ call }) => call.countTrue(set, method, calls)),
      );
      assertEquals([counts.reduce((a, b) => a + b), set.size], [20_000, size]);
    }
  });

  it("yields each lasting item once while it grows and shrinks", () => {
    const set = new ConcurrentSet(), seen = [];
    for (const i of upTo(300)) set.add(i).add(`gone${i}`);
    set.forEach(function (item, again, self) {
      assertEquals([again, self === set, this], [item, true, "this"]);
      if (typeof item !== "number") return;
      seen.push(item);
      set.delete(`gone${item}`);
      for (const i of upTo(20)) set.add(`${item}/${i}`);
    }, "this");
    assertEquals(seen.sort((a, b) => a - b), upTo(300));
  });

  it("keeps the first spelling with ignoreCase", () => {
    const set = new ConcurrentSet({ ignoreCase: true }).add("Émile").add("éMILE");
    assertEquals([set.has("ÉMILE"), Deno.inspect(set)], [true, 'ConcurrentSet { "Émile" }']);
  });

  it("stays whole at maxBytes, and reuses the space for other sizes", () => {
    const set = new ConcurrentSet({ maxBytes: 32_768 });
    const count = fillUp((i) => set.tryAdd(i));
    assertEquals([set.size, set.tryAdd(0)], [count, false]);
    for (const i of upTo(count)) assert(set.delete(i));
    assert(set.tryAdd("x".repeat(29_000)));
  });

  it("refuses bad options and items", () => {
    assertThrows(() => new ConcurrentSet({ ignoreCase: 1 }), TypeError, "ignoreCase");
    assertThrows(() => new ConcurrentSet([1, 2]), TypeError, "options");
    assertThrows(() => new ConcurrentSet({ codec: codec.int32 }).add(1.5), TypeError, "int32");
  });

  it("removes the items that pass a test", () => {
    const set = new ConcurrentSet({ ignoreCase: true }).add("Ant").add("bee").add("Cat");
    assertEquals(set.removeWhere((item) => /^[A-Z]/.test(item)), 2);
    assertThrows(() => set.removeWhere(() => Promise.resolve(true)), TypeError, "a promise");
    assertThrows(() => set.removeWhere("bee"), TypeError, "must be a function");
    assertEquals(set.toArray(), ["bee"]);
  });

  it("has iterators that go on after a destructuring, as a Set's do", () => {
    const iterator = new ConcurrentSet().add(1).add(2).add(3).values();
    const [first] = iterator;
    assertEquals([first, ...iterator].sort(), [1, 2, 3]);
  });
});
