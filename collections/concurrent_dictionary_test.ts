import { AbandonedError, DeadlockError, spawn } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { sharedWords, spawnMany, until } from "../testing/support.ts";
import { openChangeFeed } from "./internal/changes/change_feed.ts";
import { CapacityError, codec, ConcurrentDictionary, transact } from "./mod.ts";

const WORKER = new URL("./testdata/core_worker.ts", import.meta.url);

/** Each does the same to the dictionary and to the Map, and returns both results. */
const STEPS = {
  get: (d, m, k) => [d.get(k), m.get(k)],
  set: (d, m, k, v) => [d.set(k, v).has(k), m.set(k, v).has(k)],
  fill: (d, m, k, v) => STEPS.setAll(d, m, k, v, 30),
  delete: (d, m, k) => [d.delete(k), m.delete(k)],
  tryRemove: (d, m, k) => [d.tryRemove(k), [m.get(k), m.delete(k)][0]],
  tryAdd: (d, m, k, v) => [d.tryAdd(k, v), !m.has(k) && !!m.set(k, v)],
  tryUpdate: (
    d,
    m,
    k,
    v,
  ) => [d.tryUpdate(k, { from: "", to: v }), m.get(k) === "" && !!m.set(k, v)],
  tryRemoveIf: (d, m, k, v) => [d.tryRemoveIf(k, v), m.get(k) === v && m.delete(k)],
  getOrAdd: (d, m, k, v) => [d.getOrAdd(k, () => v), m.getOrInsert(k, v)],
  setAll(d, m, k, v, length = 3) {
    const entries = Array.from({ length }, (_, i) => [k + i, v]);
    return [d.setAll(entries), entries.forEach((entry) => m.set(...entry))];
  },
  replaceAll: (d, m, k, v) => [d.replaceAll([[k, v]]), void (m.clear(), m.set(k, v))],
  removeWhere: (d, m, k) => [
    d.removeWhere((_, key) => key > k),
    [...m.keys()].filter((key) => key > k && m.delete(key)).length,
  ],
};
const step = fc.tuple(
  fc.constantFrom(...Object.keys(STEPS)),
  fc.nat(40),
  fc.oneof(fc.constantFrom("", "a"), fc.string({ maxLength: 40, size: "max" })),
);

describe("ConcurrentDictionary", () => {
  it("agrees with a Map, as does its feed, and a failed transaction leaves no trace", async () => {
    const group = fc.tuple(fc.constantFrom("plain", "commit", "undo"), fc.array(step));
    await fc.assert(
      fc.property(
        fc.constantFrom(16_384, 2 ** 30),
        fc.array(group, { size: "medium" }),
        (maxBytes, groups) => {
          const dictionary = new ConcurrentDictionary({ maxBytes: maxBytes * 2 });
          const feed = openChangeFeed(dictionary), copy = new Map();
          let model = new Map();
          for (const [mode, steps] of groups) {
            const next = new Map(model);
            const run = () =>
              steps.forEach(([name, k, v]) => assertEquals(...STEPS[name](dictionary, next, k, v)));
            if (mode === "plain") run();
            else if (mode === "commit") transact([dictionary], run);
            else {assertThrows(
                () => transact([dictionary], () => (run(), decodeURI("%"))),
                URIError,
              );}
            if (mode !== "undo") model = next;
            for (const { key, value } of feed.poll()) {
              assert(copy.get(key) !== value);
              if (value === undefined) copy.delete(key);
              else copy.set(key, value);
            }
            for (const each of [new Map(dictionary), copy]) {
              assertEquals([...each].sort(), [...model].sort());
            }
            assertEquals(dictionary.size, model.size);
          }
        },
      ),
      { seed: 11, numRuns: 40 },
    );
  });

  it("yields each lasting key once while it grows and shrinks", () => {
    const dictionary = new ConcurrentDictionary();
    for (let i = 0; i < 500; i++) dictionary.set(i, 0).set(`gone${i}`, 0);
    const seen = [];
    for (const key of dictionary.keys()) {
      if (typeof key !== "number") continue;
      seen.push(key);
      dictionary.delete(`gone${key}`);
      for (let i = 0; i < 20; i++) dictionary.set(`${key}/${i}`, 0);
    }
    assertEquals(seen.sort((a, b) => a - b), [...Array(500).keys()]);
  });

  it("stays whole at maxBytes, and reuses the space for other sizes", () => {
    const dictionary = new ConcurrentDictionary({ maxBytes: 65_536 });
    let count = 0;
    assertThrows(
      () => {
        for (;; count++) dictionary.set(count, "small");
      },
      CapacityError,
      "maxBytes",
    );
    assertThrows(() => dictionary.setAll([[0, "other"], [-1, "x".repeat(9000)]]), CapacityError);
    assertEquals([dictionary.size, dictionary.get(0)], [count, "small"]);
    while (count > 0) assert(dictionary.delete(--count));
    assertEquals(dictionary.set(0, "x".repeat(60_000)).size, 1);
  });

  it("increments from 0, and refuses to overflow", () => {
    const ints = new ConcurrentDictionary({ value: codec.int32 }).set("top", 2 ** 31 - 1);
    assertThrows(() => ints.increment("top"), RangeError, "int32");
    assertThrows(() => ints.increment("new", 0.5), TypeError);
    assertEquals(ints.toArray(), [["top", 2 ** 31 - 1]]);
    assertEquals(new ConcurrentDictionary({ value: codec.bigint64 }).increment("a"), 1n);
    assertThrows(() => new ConcurrentDictionary().set(1, null).increment(1), TypeError, "null");
  });

  it("lets a factory use it, compares by content, and spares an entry changed since its test", () => {
    const dictionary = new ConcurrentDictionary();
    assertEquals(dictionary.getOrAdd("a", () => (dictionary.set("a", { x: 1, y: 0 }), 2)), {
      x: 1,
      y: 0,
    });
    assert(dictionary.tryUpdate("a", { from: { y: -0, x: 1 }, to: 3 }));
    assertEquals(dictionary.removeWhere((_, key) => !!dictionary.set(key, 4)), 0);
    assertEquals(Deno.inspect(dictionary), 'ConcurrentDictionary { "a" => 4 }');
    assertThrows(() => dictionary.set(undefined, 1), TypeError, "key");
    assertThrows(() => dictionary.getOrAdd("b", () => {}), TypeError, "value");
  });

  it("removes nothing for a test that returns a promise", () => {
    const dictionary = new ConcurrentDictionary().set(1, 1);
    assertThrows(() => dictionary.removeWhere(() => Promise.resolve(false)), TypeError, "promise");
    assertEquals(dictionary.size, 1);
  });
});

describe("getOrCompute", () => {
  it("runs one factory for each key across threads", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const [values, runs] = [new ConcurrentDictionary(), sharedWords(3000)];
    for (
      const results of await Promise.all(threads.map(({ call }) => call.computeAll(values, runs)))
    ) {
      assert(results.every((value, key) => value === key * 2));
    }
    assert(runs.every((count) => count === 1));
  });

  it("hides a value in the making, and passes a failure's turn to the next waiter", async () => {
    const dictionary = new ConcurrentDictionary(), first = Promise.withResolvers();
    const failing = assertRejects(
      () => dictionary.getOrCompute("k", () => first.promise),
      URIError,
    );
    const waiting = [2, 3].map((n) => dictionary.getOrCompute("k", () => n));
    assertEquals([dictionary.size, dictionary.has("k"), [...dictionary]], [0, false, []]);
    assertThrows(() => dictionary.getOrComputeSync("k", () => 0), DeadlockError);
    first.reject(new URIError());
    assertEquals([await Promise.all(waiting), !!await failing], [[2, 2], true]);
    assertThrows(() => dictionary.getOrComputeSync("j", () => first.promise), TypeError, "promise");
  });

  it("yields to a set, delete or clear meanwhile", async () => {
    for (
      const [write, left] of [[(d) => d.set(1, "set"), "set"], [(d) => d.delete(1)], [
        (d) => d.clear(),
      ]]
    ) {
      const dictionary = new ConcurrentDictionary();
      assertEquals(await dictionary.getOrCompute(1, () => (write(dictionary), "made")), "made");
      assertEquals(dictionary.get(1), left);
    }
  });

  it("passes from a dead thread to the next caller", async () => {
    const values = new ConcurrentDictionary(), thread = await spawn(WORKER);
    await assertRejects(() => thread.call.dieComputing(values));
    assertEquals(await values.getOrCompute("key", () => 5), 5);
  });

  it("gives up its turn although a thread that this one killed was in the way", async () => {
    const values = new ConcurrentDictionary(), thread = await spawn(WORKER);
    const flags = sharedWords(2), made = Promise.withResolvers();
    const computing = values.getOrCompute("key", () => made.promise);
    const holding = Promise.allSettled([thread.call.holdInTransaction(values, flags)]);
    await until(() => Atomics.load(flags, 0));
    // Deno lets it run on, and so it will end its transaction.
    thread.kill();
    made.resolve(1);
    await assertRejects(() => computing, AbandonedError, "killed");
    Atomics.store(flags, 1, 1);
    await Promise.all([holding, thread.exited]);
    assertEquals(await values.getOrCompute("key", () => 2, { timeout: 10_000 }), 2);
  });
});

describe("int32 values", () => {
  for (const [name, keyOf] of [["int32", Number], ["string", (n) => "é".repeat(n * 40)]]) {
    it(`under ${name} keys keep the rules of all other values`, async () => {
      const counts = new ConcurrentDictionary({ key: codec[name], value: codec.int32 });
      for (let n = 0; n < 10; n++) counts.set(keyOf(n), 0).set(keyOf(n), n).increment(keyOf(n), 2);
      assertEquals([0, 3, 9, 10].map((n) => counts.get(keyOf(n))), [2, 5, 11, undefined]);

      const key = keyOf(1);
      assertThrows(() => counts.increment(key, 2 ** 31 - 1), RangeError, "does not fit");
      assertThrows(() => counts.increment(key, 0.5), TypeError, "int32");
      assertThrows(() => counts.set(key, "1"), TypeError, "int32");
      assertThrows(() => counts.get(1.5), TypeError, "key");
      assertThrows(() => transact([], () => counts.get(key)), Error, "not in its list");
      assertEquals(counts.get(key), 3);

      let finish;
      const computing = counts.getOrCompute(keyOf(11), () => new Promise((it) => finish = it));
      await until(() => finish !== undefined);
      assertEquals([counts.get(keyOf(11)), counts.increment(keyOf(11))], [undefined, 1]);
      finish(7);
      assertEquals([await computing, counts.get(keyOf(11))], [7, 1]);
    });
  }
});
