import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../../../testing/support.ts";
import { codec, ConcurrentDictionary, ConcurrentSet } from "../../mod.ts";
import { fillUp, groupsOf, runGroup, upTo } from "../../testdata/keyed.ts";
import { openChangeFeed } from "../changes/change_feed.ts";

const WORKER = new URL("../../testdata/core_worker.ts", import.meta.url);

const integers = (maxBytes) =>
  new ConcurrentDictionary({ key: codec.int32, value: codec.int32, maxBytes });
const byKey = (entries) => [...entries].sort(([a], [b]) => a - b);

/** Each does the same to the dictionary and to the Map, and returns both results. */
const STEPS = {
  get: (d, m, k) => [d.get(k), m.get(k)],
  set: (d, m, k, v) => [d.set(k, v).has(k), m.set(k, v).has(k)],
  tryRemove: (d, m, k) => [d.tryRemove(k), [m.get(k), m.delete(k)][0]],
  tryUpdate: (d, m, k, v) => [
    d.tryUpdate(k, { from: 0, to: v }),
    m.get(k) === 0 && m.set(k, v).has(k),
  ],
  fill(d, m, k, v) {
    const entries = upTo(30).map((i) => [k + i | 0, v ^ i]);
    return [d.setAll(entries), entries.forEach((entry) => m.set(...entry))];
  },
  replaceAll: (d, m, k, v) => [d.replaceAll([[k, v]]), void (m.clear(), m.set(k, v))],
  removeWhere: (d, m, _, v) => [
    d.removeWhere((value) => value > v),
    [...m].filter(([key, value]) => value > v && m.delete(key)).length,
  ],
};
const word = fc.oneof(fc.integer({ min: -2, max: 20 }), fc.integer());

describe("inline entries", () => {
  it("agree with a Map, as does their feed, and a failed transaction leaves no trace", async () => {
    const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), word, word);
    await fc.assert(
      fc.property(fc.constantFrom(200_000, 2 ** 30), groupsOf(step), (maxBytes, groups) => {
        const dictionary = integers(maxBytes), feed = openChangeFeed(dictionary), copy = new Map();
        let model = new Map();
        for (const [mode, steps] of groups) {
          const next = new Map(model);
          const run = () =>
            steps.forEach(([name, k, v]) => assertEquals(...STEPS[name](dictionary, next, k, v)));
          if (runGroup(mode, dictionary, run)) model = next;
          for (const { key, value } of feed.poll()) {
            if (value === undefined) copy.delete(key);
            else copy.set(key, value);
          }
          assertEquals([byKey(dictionary), byKey(copy)], [byKey(model), byKey(model)]);
          assertEquals(dictionary.size, model.size);
        }
      }),
      { seed: 31, numRuns: 40 },
    );
  });

  it("get their values back from a rollback, although their slots have moved", () => {
    const dictionary = integers().set(1, 10).set(2, 20);
    runGroup("undo", dictionary, () => {
      dictionary.set(1, 11).delete(2);
      for (const key of upTo(2000)) dictionary.set(key + 3, key);
      dictionary.increment(1);
    });
    assertEquals(byKey(dictionary), [[1, 10], [2, 20]]);
  });

  it("take the place of a claim, also only until a rollback", async () => {
    const dictionary = integers(), { promise, resolve } = Promise.withResolvers();
    const started = Promise.withResolvers();
    const computing = dictionary.getOrCompute(1, () => (started.resolve(), promise));
    await started.promise;
    runGroup("undo", dictionary, () => assertEquals(dictionary.set(1, 5).get(1), 5));
    assertEquals([dictionary.get(1), dictionary.toArray()], [undefined, []]);
    resolve(7);
    assertEquals([await computing, dictionary.toArray()], [7, [[1, 7]]]);
  });

  it("take less memory than others, and stay whole at maxBytes", () => {
    const maxBytes = 2 ** 17, dictionary = integers(maxBytes);
    const other = new ConcurrentDictionary({ key: codec.uint32, value: codec.int32, maxBytes });
    const count = fillUp((n) => dictionary.set(n, ~n));
    assert(count > fillUp((n) => other.set(n, ~n)) * 1.3);
    assertEquals(byKey(dictionary), upTo(count).map((n) => [n, ~n]));
    runGroup("commit", dictionary, () => dictionary.set(0, 1));
    assertEquals(dictionary.get(0), 1);
  });

  it("hold the items of a set of integers", () => {
    const items = [-(2 ** 31), -1, ...upTo(500), 2 ** 31 - 1];
    const set = new ConcurrentSet(codec.int32), sorted = () => [...set].sort((a, b) => a - b);
    assertEquals([...items, -0, 7].filter((item) => set.tryAdd(item)), items);
    runGroup("undo", set, () => set.add(900).removeWhere((item) => item < 400));
    assertEquals([sorted(), set.has(900)], [items, false]);
    set.removeWhere((item) => item % 2 === 0);
    assertEquals(sorted(), items.filter((item) => item % 2 !== 0));
  });

  it("lose no increment on four threads, while other keys move them", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const counts = integers(2 ** 17);
    await Promise.all(threads.map(({ call }, id) => call.countAmongOthers(counts, id, 14_000)));
    assertEquals(byKey(counts), upTo(7).map((key) => [key, 8000]));
  });
});
