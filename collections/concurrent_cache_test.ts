import { DeadlockError, spawn } from "@interlock/sync";
import { wordsOf } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { atomicCalls, sharedWords, spawnMany } from "../testing/support.ts";
import { OWNER_WORDS } from "./internal/table/table.ts";
import { CapacityError, codec, ConcurrentCache } from "./mod.ts";
import { fillUp, upTo, WORKER } from "./testdata/keyed.ts";

/** Runs `fn` on a clock that moves only when `fn` moves it. */
function withClock(fn) {
  const clock = { now: 0 };
  performance.now = () => clock.now;
  try {
    fn(clock);
  } finally {
    delete performance.now;
  }
}

/**
 * A cache in a Map. Time is counted in writes, so that the entries used between two writes tie, and
 * the cache under test says which of those went.
 */
class Model {
  entries = new Map();
  writes = 0;
  constructor(readonly cache, readonly maxEntries) {}

  get(key) {
    const entry = this.entries.get(key);
    if (entry) entry.used = this.writes;
    return entry?.value;
  }

  set(key, value) {
    this.entries.set(key, { value, used: this.writes++ });
    if (this.entries.size <= this.maxEntries) return value;
    const others = [...this.entries].filter(([other]) => other !== key);
    const [victim, { used }] = others.find(([other]) => !this.cache.has(other));
    assert(others.every(([, entry]) => entry.used >= used), "an older entry was spared");
    this.entries.delete(victim);
    return value;
  }
}

const STEPS = {
  get: (c, m, k) => [c.get(k), m.get(k)],
  has: (c, m, k) => [c.has(k), m.entries.has(k)],
  set: (c, m, k, v) => [c.set(k, v) && v, m.set(k, v)],
  getOrCompute: (c, m, k, v) => [c.getOrComputeSync(k, () => v), m.get(k) ?? m.set(k, v)],
  delete: (c, m, k) => [c.delete(k), m.entries.delete(k)],
  clear: (c, m, k) => k === 0 ? [c.clear(), m.entries.clear()] : [c.size, m.entries.size],
};

describe("ConcurrentCache", () => {
  it("agrees with a least-recently-used Map when it is small, also as its clock wraps", async () => {
    const step = fc.tuple(
      fc.constantFrom(...Object.keys(STEPS)),
      fc.nat(12),
      fc.string({ maxLength: 40 }),
    );
    const steps = fc.array(step, { maxLength: 200, size: "max" });
    const start = fc.constantFrom(0, 2 ** 31 - 20, -20);
    await fc.assert(
      fc.property(fc.integer({ min: 1, max: 7 }), start, steps, (maxEntries, start, steps) => {
        const cache = new ConcurrentCache({ maxEntries, maxBytes: 8192 });
        const model = new Model(cache, maxEntries);
        wordsOf(cache)[OWNER_WORDS + 3] = start;
        for (const [name, k, v] of steps) assertEquals(...STEPS[name](cache, model, k, v));
        assertEquals(
          [...cache].sort(),
          [...model.entries].map(([k, { value }]) => [k, value]).sort(),
        );
      }),
      { seed: 23, numRuns: 100 },
    );
  });

  it("evicts nothing before it is full, and keeps what is in use through a long scan", () => {
    const cache = new ConcurrentCache({ maxEntries: 2000 });
    for (const i of upTo(2000)) cache.set(i, i);
    assert(upTo(2000).every((i) => cache.has(i)));
    let misses = 0;
    for (const i of upTo(50_000)) {
      cache.set(2000 + i, i).getOrComputeSync(i % 200, () => misses++);
    }
    // Eviction at random would miss 4,800 times.
    assert(misses < 250, `it missed ${misses} times`);
    assertEquals([cache.size, cache.toArray().length], [2000, 2000]);
  });

  it("takes no latch to read an entry that is in use", async () => {
    const cache = new ConcurrentCache({ maxEntries: 100 }).set("key", 1);
    const calls = await atomicCalls(() => assertEquals(cache.get("key"), 1));
    assertEquals(calls.filter(([name]) => name === "exchange"), []);
  });

  it("forgets an entry when its time is up, however much it was read", () => {
    withClock((clock) => {
      const cache = new ConcurrentCache({ maxEntries: 9, ttl: 100 });
      cache.set("a", 1).set("b", 2, { ttl: 10 }).set("c", 3, { ttl: Infinity }).set("d", 4, {
        ttl: 0,
      });
      assertEquals([cache.getOrComputeSync("e", () => 5), cache.has("d"), cache.size], [
        5,
        false,
        4,
      ]);
      clock.now = 99;
      assertEquals([cache.get("a"), cache.get("b"), cache.delete("b")], [1, undefined, false]);
      clock.now = 100;
      assertEquals([cache.has("a"), cache.getOrComputeSync("e", () => 6)], [false, 6]);
      assertEquals([cache.toArray().sort(), cache.size], [[["c", 3], ["e", 6]], 2]);
      clock.now = 200;
      assertEquals(Deno.inspect(cache), 'ConcurrentCache { "c" => 3 }');
    });
  });

  it("makes room from what has expired first, at either limit", () => {
    withClock((clock) => {
      const two = new ConcurrentCache({ maxEntries: 2 }).set("old", 1).set("brief", 2, { ttl: 1 });
      const small = new ConcurrentCache({ maxEntries: 1e6, maxBytes: 32_768, ttl: 1 });
      const count = fillUp((i) => small.set(i, "value"));
      assertEquals([small.size, small.get(0)], [count, "value"]);
      clock.now = 1;
      assertEquals(two.set("new", 3).get("old"), 1);
      assertEquals(small.set(0, "x".repeat(29_000)).size, 1);
    });
  });

  it("evicts nothing for a write that fails", () => {
    const cache = new ConcurrentCache({ maxEntries: 1, maxBytes: 2048 }).set("kept", 1);
    assertThrows(() => cache.set("big", "x".repeat(4000)), CapacityError);
    assertThrows(() => cache.getOrComputeSync("big", () => "x".repeat(4000)), CapacityError);
    assertEquals(cache.toArray(), [["kept", 1]]);
    assertEquals(cache.getOrComputeSync("big", () => "small"), "small");
  });

  it("keeps to its limit and tears nothing on four threads", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const cache = new ConcurrentCache({ maxEntries: 130, value: codec.string });
    const sizes = await Promise.all(threads.map(({ call }, id) => call.churn(cache, id)));
    assertEquals(Math.max(...sizes), 130);
    for (const i of upTo(2000)) cache.set(-i - 1, "");
    assertEquals([cache.size, cache.toArray().length], [130, 130]);
  });

  it("refuses bad options", () => {
    assertThrows(() => new ConcurrentCache(), TypeError, "options");
    assertThrows(() => new ConcurrentCache({}), TypeError, "maxEntries");
    assertThrows(() => new ConcurrentCache({ maxEntries: 0 }), RangeError, "maxEntries");
    assertThrows(() => new ConcurrentCache({ maxEntries: 1, ttl: -1 }), RangeError, "ttl");
    const cache = new ConcurrentCache({ maxEntries: 1 });
    assertThrows(() => cache.set(1, 1, { ttl: NaN }), RangeError, "ttl");
    assertThrows(() => cache.set(1, 1, 500), TypeError, "options");
  });
});

describe("ConcurrentCache.getOrCompute", () => {
  it("runs one factory for each key across threads", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const [cache, runs] = [new ConcurrentCache({ maxEntries: 3000 }), sharedWords(3000)];
    for (const values of await Promise.all(threads.map(({ call }) => call.loadAll(cache, runs)))) {
      assert(values.every((value, key) => value === -key - 1));
    }
    assert(runs.every((count) => count === 1));
  });

  it("neither counts nor evicts a value in the making, and keeps no failure", async () => {
    const cache = new ConcurrentCache({ maxEntries: 1 }), first = Promise.withResolvers();
    const failing = assertRejects(() => cache.getOrCompute("k", () => first.promise), URIError);
    const waiting = [2, 3].map((n) => cache.getOrCompute("k", () => n));
    assertEquals(cache.set("a", 0).set("b", 0).toArray(), [["b", 0]]);
    assertThrows(() => cache.getOrComputeSync("k", () => 0), DeadlockError);
    first.reject(new URIError());
    await failing;
    assertEquals([await Promise.all(waiting), cache.toArray()], [[2, 2], [["k", 2]]]);
    assertThrows(() => cache.getOrComputeSync("j", () => Promise.resolve(1)), TypeError, "promise");
  });

  it("yields to a set, delete or clear meanwhile", async () => {
    for (const [method, left] of [["set", [[1, "set"]]], ["delete", []], ["clear", []]]) {
      const cache = new ConcurrentCache({ maxEntries: 2 });
      assertEquals(await cache.getOrCompute(1, () => (cache[method](1, "set"), "made")), "made");
      assertEquals([cache.toArray(), cache.size], [left, left.length]);
    }
  });

  it("passes from a dead thread to the next caller", async () => {
    const cache = new ConcurrentCache({ maxEntries: 1 }), thread = await spawn(WORKER);
    await assertRejects(() => thread.call.dieLoading(cache));
    assertEquals(await cache.getOrCompute("key", () => 5), 5);
  });
});
