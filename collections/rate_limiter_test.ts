import { CancellationTokenSource } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { rejectsWith, spawnMany } from "../testing/support.ts";
import { CapacityError, RateLimiter } from "./mod.ts";
import { fakeClock } from "./testdata/clock.ts";
import { fillUp, upTo, WORKER } from "./testdata/keyed.ts";

/** So long that no permit is added during a test. */
const YEARS = 1e12;

describe("RateLimiter", () => {
  it("agrees with buckets that are refilled every millisecond, through two views", () => {
    // Powers of two keep the model's sums exact.
    const rate = fc.record({
      limit: fc.constantFrom(1, 2, 8),
      interval: fc.constantFrom(1, 16, 256),
      burst: fc.integer({ min: 1, max: 9 }),
    });
    const key = fc.oneof(fc.constantFrom(undefined, null, "", "0"), fc.nat(30));
    const step = fc.tuple(
      key,
      fc.integer({ min: 1, max: 9 }),
      fc.constantFrom(0, 0, 0, 1, 7, 40),
      fc.nat(1),
    );
    fc.assert(
      fc.property(rate, fc.array(step, { maxLength: 300, size: "max" }), (rate, steps) => {
        using clock = fakeClock();
        const { limit, interval, burst } = rate, levels = new Map();
        const limiter = new RateLimiter({ ...rate, maxBytes: 4096 });
        const views = [limiter, RateLimiter.from(structuredClone(limiter))];
        for (const [key, wanted, pause, view] of steps) {
          for (let i = 0; i < pause; i++, clock.now++) {
            levels.forEach((level, key) =>
              levels.set(key, Math.min(level + limit / interval, burst))
            );
          }
          const count = Math.min(wanted, burst), level = levels.get(key) ?? burst;
          assertEquals(
            views[view].retryAfter({ key, count }),
            Math.max(count - level, 0) * interval / limit,
          );
          assertEquals(views[view].tryAcquire({ key, count }), level >= count);
          if (level >= count) levels.set(key, level - count);
        }
      }),
      { seed: 28 },
    );
  });

  it("grants exactly its burst, and more just when retryAfter says, at any rate", () => {
    const positive = fc.integer({ min: 1, max: 3000 });
    fc.assert(
      fc.property(positive, positive, fc.integer({ min: 1, max: 50 }), (limit, tenths, burst) => {
        using clock = fakeClock();
        const interval = tenths * 10.1,
          limiter = new RateLimiter({ limit, interval, burst, maxBytes: 1024 });
        assertEquals(upTo(60).filter(() => limiter.tryAcquire()).length, burst);
        for (const _ of upTo(100)) {
          assert(!limiter.tryAcquire());
          clock.now += limiter.retryAfter();
          assert(limiter.tryAcquire());
        }
        assert(Math.abs(clock.now - 100 * interval / limit) < 0.02, "rounding errors add up");
      }),
      { seed: 29 },
    );
  });

  it("keeps a text apart from every key of another type", () => {
    const limiter = new RateLimiter({ limit: 1, interval: YEARS });
    const long = "é".repeat(20_000);
    const keys = [undefined, "", 0, "0", false, null, [], [""], "\0\0\0\0", 3n, long, `${long}e`];
    assert(keys.every((key) => limiter.tryAcquire({ key })));
    assert(keys.every((key) => !limiter.tryAcquire({ key })));
  });

  it("grants each key exactly its burst across four threads, and paces their waits", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const limiter = new RateLimiter({ limit: 1, interval: YEARS, burst: 25 });
    const calls = upTo(5000).map((i) => [{ key: ["client", i % 200] }]);
    const granted = await Promise.all(
      threads.map(({ call }) => call.countTrue(limiter, "tryAcquire", calls)),
    );
    assertEquals(granted.reduce((a, b) => a + b), 200 * 25);

    const paced = new RateLimiter({ limit: 1, interval: 2 }), start = performance.now();
    await Promise.all([
      ...threads.map(({ call }) => call.countTrue(paced, "acquireSync", Array(10).fill([]))),
      ...upTo(11).map(() => paced.acquire()),
    ]);
    assert(performance.now() - start >= 99, "51 permits came sooner than the rate allows");
  });

  it("serves a key's waiters in order, and holds up no other key", async () => {
    const limiter = new RateLimiter({ limit: 1, interval: 1, burst: 20 }), order = [];
    const wait = (count) => limiter.acquire({ count }).then(() => order.push(count));
    await Promise.all([20, 19, 1, 5].map(wait));
    assertEquals(order, [20, 19, 1, 5]);

    const slow = new RateLimiter({ limit: 2, interval: YEARS }),
      source = new CancellationTokenSource();
    await slow.acquire();
    const [large, small] = [slow.acquire({ count: 2, signal: source.token }), slow.acquire()];
    await slow.acquire({ key: "other", count: 2 });
    source.cancel();
    await Promise.all([rejectsWith("AbortError", large), small]);
  });

  it("keeps its memory flat over a million keys", () => {
    using clock = fakeClock();
    // A thousand buckets are in use at any time.
    const limiter = new RateLimiter({ limit: 1, interval: 1000 }), { buffer } = limiter.handle;
    let early;
    for (let key = 0; key < 1e6; key++, clock.now++) {
      if (!limiter.tryAcquire({ key })) throw new Error(`Key ${key} was refused`);
      if (key === 10_000) early = buffer.byteLength;
    }
    assert(
      early < 2 ** 18 && buffer.byteLength <= early * 1.3,
      `${early} grew to ${buffer.byteLength}`,
    );
  });

  it("reuses the memory of one wave of keys for the next", () => {
    using clock = fakeClock();
    const limiter = new RateLimiter({ limit: 1, interval: 1000 });
    const sizes = upTo(4).map((wave) => {
      for (const i of upTo(10_000)) limiter.tryAcquire({ key: wave * 10_000 + i });
      clock.now += 1000;
      return limiter.handle.buffer.byteLength;
    });
    assert(sizes[3] <= sizes[0] * 1.3, `it grew: ${sizes}`);
  });

  it("forgets no bucket in use when its memory is full, and recovers as they refill", () => {
    using clock = fakeClock();
    const limiter = new RateLimiter({ limit: 1, interval: 100, maxBytes: 16_384 });
    const count = fillUp((key) => limiter.tryAcquire({ key }));
    assert(upTo(count).every((key) => !limiter.tryAcquire({ key })));
    const long = { key: "x".repeat(8000) };
    assertThrows(() => limiter.tryAcquire(long), CapacityError, "RateLimiter");
    clock.now = 100;
    assert(limiter.tryAcquire(long));
  });

  it("refuses bad options and requests, and takes nothing for them", async () => {
    const create = (options) => () => new RateLimiter({ limit: 1, interval: 1, ...options });
    assertThrows(() => new RateLimiter(), TypeError, "options");
    assertThrows(create({ limit: 0 }), RangeError, "limit");
    assertThrows(create({ burst: 1.5 }), RangeError, "burst");
    assertThrows(create({ interval: "1s" }), TypeError, "interval");
    for (const interval of [0, NaN, Infinity]) {
      assertThrows(create({ interval }), RangeError, "interval");
    }
    const limiter = create({ interval: YEARS, burst: 3 })();
    for (const method of ["tryAcquire", "acquireSync", "retryAfter"]) {
      for (const count of [0, 4]) {
        assertThrows(() => limiter[method]({ count }), RangeError, "from 1 to 3");
      }
      assertThrows(() => limiter[method]("client"), TypeError, "options");
      assertThrows(() => limiter[method]({ key: () => {} }), TypeError, "key");
    }
    await assertRejects(() => limiter.acquire({ count: 4 }), RangeError, "count");
    assert(limiter.tryAcquire({ count: 3 }));
  });
});
