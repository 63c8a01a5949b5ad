import { DeadlockError, spawn } from "@interlock/sync";
import { wordsOf } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { atomicCalls, sharedWords, spawnMany, until } from "../testing/support.ts";
import { OWNER_WORDS } from "./internal/table/table_layout.ts";
import { CapacityError, codec, ConcurrentCache } from "./mod.ts";
import { fakeClock } from "./testdata/clock.ts";
import { fillUp, upTo, WORKER } from "./testdata/keyed.ts";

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
  tryAdd: (c, m, k, v) => [c.tryAdd(k, v), !m.entries.has(k) && m.set(k, v) === v],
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
    using clock = fakeClock();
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

  it("makes room from what has expired first, at either limit", () => {
    using clock = fakeClock();
    const two = new ConcurrentCache({ maxEntries: 2 }).set("old", 1).set("brief", 2, { ttl: 1 });
    const small = new ConcurrentCache({ maxEntries: 1e6, maxBytes: 32_768, ttl: 1 });
    const count = fillUp((i) => small.set(i, "value"));
    assertEquals([small.size, small.get(0)], [count, "value"]);
    clock.now = 1;
    assertEquals(two.set("new", 3).get("old"), 1);
    assertEquals(small.set(0, "x".repeat(29_000)).size, 1);
  });

  it("evicts nothing for a write that fails", () => {
    const cache = new ConcurrentCache({ maxEntries: 1, maxBytes: 2048 }).set("kept", 1);
    assertThrows(() => cache.set("big", "x".repeat(4000)), CapacityError);
    assertThrows(() => cache.getOrComputeSync("big", () => "x".repeat(4000)), CapacityError);
    assertEquals(cache.toArray(), [["kept", 1]]);
    assertEquals(cache.getOrComputeSync("big", () => "small"), "small");
  });

  it("adds and increments as if an expired entry were gone, and keeps a present one's expiry", () => {
    using clock = fakeClock();
    const cache = new ConcurrentCache({ maxEntries: 9, ttl: 100, staleFor: 1000 });
    assertEquals([cache.increment("n", 5, { ttl: 10 }), cache.tryAdd("a", 1, { ttl: 10 })], [
      5,
      true,
    ]);
    clock.now = 9;
    assertEquals([cache.increment("n", 1, { ttl: 500 }), cache.tryAdd("a", 2)], [6, false]);
    clock.now = 10;
    assertEquals([cache.increment("n"), cache.tryAdd("a", 3), cache.get("a")], [1, true, 3]);
    clock.now = 110;
    assertEquals(cache.toArray(), []);
  });

  it("refuses an increment that overflows or is of no number, and changes nothing", () => {
    const narrow = new ConcurrentCache({ maxEntries: 1, value: codec.int32 }).set("n", 2 ** 31 - 1);
    assertThrows(() => narrow.increment("n"), RangeError, "int32");
    const mixed = new ConcurrentCache({ maxEntries: 2 }).set("text", "1");
    assertThrows(() => mixed.increment("text"), TypeError);
    assertEquals([narrow.get("n"), mixed.get("text"), mixed.increment("big", 2n)], [
      2 ** 31 - 1,
      "1",
      2n,
    ]);
  });

  it("counts hits, misses and evictions, but not looks or expiry", async () => {
    const cache = new ConcurrentCache({ maxEntries: 2 }).set("gone", 0, { ttl: 0 }).set("a", 1);
    assertEquals([cache.get("a"), cache.get("b"), cache.has("a"), cache.has("b")], [
      1,
      undefined,
      true,
      false,
    ]);
    await Promise.all([1, 2, 3].map(() => cache.getOrCompute("b", () => 2)));
    assertEquals(cache.stats(), { hits: 3, misses: 2, evictions: 0 });
    cache.set("c", 3).clear();
    assertEquals(cache.stats(), { hits: 3, misses: 2, evictions: 1 });
  });

  it("reads no clock for an entry that cannot expire", () => {
    using clock = fakeClock();
    const cache = new ConcurrentCache({ maxEntries: 9, staleFor: 5 }).set("key", 1);
    assertEquals([cache.get("key"), cache.getOrComputeSync("key", () => 2), clock.reads], [
      1,
      1,
      0,
    ]);
  });

  it("refuses bad options", () => {
    assertThrows(() => new ConcurrentCache(), TypeError, "options");
    assertThrows(() => new ConcurrentCache({}), TypeError, "maxEntries");
    assertThrows(() => new ConcurrentCache({ maxEntries: 0 }), RangeError, "maxEntries");
    assertThrows(() => new ConcurrentCache({ maxEntries: 1, ttl: -1 }), RangeError, "ttl");
    const cache = new ConcurrentCache({ maxEntries: 1 });
    assertThrows(() => cache.set(1, 1, { ttl: NaN }), RangeError, "ttl");
    assertThrows(() => cache.set(1, 1, 500), TypeError, "options");
    assertThrows(() => cache.tryAdd(1, 1, { ttl: -1 }), RangeError, "ttl");
    assertThrows(() => cache.increment(1, 1, { ttl: "1" }), TypeError, "ttl");
    assertThrows(() => cache.getOrComputeSync(1, () => 1, { ttl: -1 }), RangeError, "ttl");
    assertThrows(
      () => cache.getOrComputeSync(1, () => 1, { onRefreshError: 1 }),
      TypeError,
      "onRefreshError",
    );
    assertThrows(
      () => new ConcurrentCache({ maxEntries: 1, staleFor: -1 }),
      RangeError,
      "staleFor",
    );
    assertThrows(
      () => new ConcurrentCache({ maxEntries: 1, whenFull: "drop" }),
      TypeError,
      "evict",
    );
    assertEquals(cache.size, 0);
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

  it("gives its result the call's ttl", async () => {
    using clock = fakeClock();
    const cache = new ConcurrentCache({ maxEntries: 9, ttl: 100 });
    await cache.getOrCompute("brief", () => (clock.now = 50, 1), { ttl: 10 });
    cache.getOrComputeSync("lasting", () => 2, { ttl: Infinity });
    clock.now = 59;
    assertEquals(cache.size, 2);
    clock.now = 60;
    assertEquals(cache.toArray(), [["lasting", 2]]);
  });

  it("passes from a dead thread to the next caller", async () => {
    const cache = new ConcurrentCache({ maxEntries: 1 }), thread = await spawn(WORKER);
    await assertRejects(() => thread.call.dieLoading(cache));
    assertEquals(await cache.getOrCompute("key", () => 5), 5);
  });
});

describe("ConcurrentCache with staleFor", () => {
  /** A cache whose "key" has the stale value "old" until the time 100. */
  const staleCache = (options = {}) =>
    new ConcurrentCache({ maxEntries: 9, staleFor: 100, ...options }).set("key", "old", { ttl: 0 });
  const unexpected = () => "a second factory ran";

  it("serves the old value at once while one factory runs, and hides it from all else", async () => {
    using _clock = fakeClock();
    const cache = staleCache(), loading = Promise.withResolvers();
    for (const factory of [() => loading.promise, unexpected]) {
      assertEquals([cache.get("key"), cache.has("key"), cache.size, cache.toArray()], [
        undefined,
        false,
        0,
        [],
      ]);
      assertEquals(await cache.getOrCompute("key", factory), "old");
    }
    assertEquals(cache.getOrComputeSync("key", unexpected), "old");
    loading.resolve("new");
    await until(() => cache.has("key"));
    assertEquals([cache.toArray(), cache.stats().hits], [[["key", "new"]], 3]);
  });

  it("keeps the old value after a failed refresh, which only that call hears of", async () => {
    using _clock = fakeClock();
    const cache = staleCache({ maxBytes: 2048 }), errors = [];
    const options = { onRefreshError: (error) => errors.push(error.name) };
    assertEquals(await cache.getOrCompute("key", () => decodeURI("%"), options), "old");
    await until(() => errors.length === 1);
    assertEquals(await cache.getOrCompute("key", () => "x".repeat(4000), options), "old");
    await until(() => errors.length === 2);
    assertEquals(cache.getOrComputeSync("key", () => undefined, options), "old");
    assertEquals(cache.getOrComputeSync("key", () => decodeURI("%")), "old");
    assertEquals(errors, ["URIError", "CapacityError", "TypeError"]);
    assertEquals(cache.getOrComputeSync("key", () => "new"), "new");
  });

  it("drops stale values before it throws for want of memory", () => {
    using _clock = fakeClock();
    const cache = staleCache({ maxBytes: 2048 }).set("stale", "x".repeat(900), { ttl: 0 });
    assertEquals(cache.set("fresh", "x".repeat(900)).size, 1);
  });

  it("computes as for a miss once the value is too old", async () => {
    using clock = fakeClock();
    const cache = staleCache();
    clock.now = 100;
    await assertRejects(() => cache.getOrCompute("key", () => decodeURI("%")), URIError);
    assertEquals(await cache.getOrCompute("key", () => "new"), "new");
  });

  it("has callers wait for a refresh that outlasts the old value", async () => {
    const ways = [
      (_, clock) => clock.now = 100,
      (cache, clock) => (clock.now = 100, cache.size),
      (cache) => upTo(20).forEach((i) => cache.set(i, i)),
    ];
    for (const loseOldValue of ways) {
      using clock = fakeClock();
      const cache = staleCache(), loading = Promise.withResolvers();
      await cache.getOrCompute("key", () => loading.promise);
      loseOldValue(cache, clock);
      const waiting = cache.getOrCompute("key", unexpected);
      loading.resolve("new");
      assertEquals(await waiting, "new");
    }
  });

  it("lets a write win over a refresh, also if that is stale in its turn", () => {
    using _clock = fakeClock();
    const cache = staleCache();
    cache.getOrComputeSync("key", () => (cache.set("key", "set", { ttl: 0 }), "made"));
    assertEquals(cache.getOrComputeSync("key", () => decodeURI("%")), "set");
    cache.getOrComputeSync("key", () => (assertEquals(cache.delete("key"), false), "made"));
    assertEquals(cache.has("key"), false);
  });

  it("passes a refresh from a dead thread to the next caller", async () => {
    const cache = staleCache({ staleFor: Infinity }), thread = await spawn(WORKER);
    await assertRejects(() => thread.call.dieLoading(cache));
    assertEquals(cache.getOrComputeSync("key", () => "new"), "new");
  });
});

describe("ConcurrentCache that evicts when full", () => {
  const create = (maxBytes, maxEntries = 1e6) =>
    new ConcurrentCache({ maxEntries, maxBytes, whenFull: "evict", value: codec.bytes });
  const SOURCE = Uint8Array.from({ length: 2 ** 21 }, (_, i) => i * 7 % 251);
  const bytes = (key, length) => SOURCE.subarray(key % 251, key % 251 + length);
  const isIntact = (key, value) => Buffer.compare(value, bytes(key, value.length)) === 0;

  it("stores any value of up to a quarter of maxBytes, whatever else it holds", async () => {
    // A run of writes of one share of the quarter, and perhaps then a call that stays pending.
    const run = fc.record({
      share: fc.oneof(
        fc.constantFrom(0, 1e-4, 1e-3, 0.01, 1),
        fc.double({ min: 0, max: 1, noNaN: true }),
        fc.nat(100).map((n) => n / 100),
      ),
      writes: fc.constantFrom(1, 3, 30, 1000),
      keys: fc.constantFrom(3, 100, 1e6),
      isPending: fc.boolean(),
    });
    const maxBytes = fc.oneof(
      fc.constantFrom(1024, 2 ** 16, 2 ** 20, 2 ** 22),
      fc.integer({ min: 1024, max: 40_000 }),
    );
    const runs = fc.array(run, { minLength: 5, maxLength: 30, size: "max" });
    await fc.assert(
      fc.asyncProperty(
        maxBytes,
        fc.constantFrom(5, 1e6),
        runs,
        async (maxBytes, maxEntries, runs) => {
          const cache = create(maxBytes, maxEntries), done = Promise.withResolvers(), pending = [];
          let serial = 0;
          for (const { share, writes, keys, isPending } of runs) {
            const length = Math.floor(share * maxBytes / 4);
            for (let i = 0; i < writes && i * length <= 2 * maxBytes; i++) {
              const key = serial++ % keys;
              assert(cache.set(key, bytes(key, length)).has(key));
            }
            if (!isPending) continue;
            const key = 1e6 + serial;
            pending.push(
              cache.getOrCompute(key, () => done.promise.then(() => bytes(key, length))),
            );
          }
          done.resolve();
          await Promise.all(pending);
          const entries = cache.toArray();
          assert(entries.every(([key, value]) => isIntact(key, value)));
          assert(cache.size === entries.length && cache.byteLength <= maxBytes);
        },
      ),
      { seed: 27, numRuns: 60 },
    );
  });

  it("moves pending calls that are in a large value's way, and still runs one factory", async () => {
    const cache = create(2 ** 16), done = Promise.withResolvers(), calls = [];
    let runs = 0;
    const load = (key) => calls.push(cache.getOrCompute(-1 - key, () => (runs++, done.promise)));
    for (const key of upTo(40)) {
      cache.set(key, bytes(key, 1400));
      load(key);
    }
    assert(isIntact(0, cache.set(0, bytes(0, 2 ** 14)).get(0)));
    upTo(40).forEach(load);
    done.resolve(bytes(0, 1));
    await Promise.all(calls);
    assertEquals([runs, cache.size], [40, 41]);
  });

  it("evicts little more than a large value needs, and keeps what is in use", () => {
    const cache = create(2 ** 20);
    let misses = 0;
    for (const i of upTo(30_000)) {
      cache.set(100 + i, bytes(0, 100)).getOrComputeSync(i % 100, () => (misses++, bytes(0, 100)));
    }
    // Evicting in the order of writing would miss about 450 times.
    assert(misses < 200, `it missed ${misses} times`);
    const { size } = cache, { evictions } = cache.stats();
    assertEquals(evictions, 30_000 + misses - size);
    cache.set(-1, bytes(0, 2 ** 14));
    assert(cache.size > size * 0.75, `${cache.size} of ${size} entries are left`);
  });

  it("evicts nothing for a value that could never fit", () => {
    const cache = create(4096).set(1, bytes(1, 10));
    assertThrows(() => cache.set(1, bytes(1, 4000)), CapacityError, "maxBytes");
    assertEquals([cache.get(1).length, cache.stats().evictions], [10, 0]);
  });
});
