import { CancellationTokenSource, InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { rejectsWith, until } from "../testing/support.ts";
import { ObjectPool } from "./mod.ts";

/** A pool of the numbers from 0, and what it has destroyed. */
function numbers(options) {
  const destroyed = [];
  let next = 0;
  const pool = new ObjectPool({
    create: () => next++,
    destroy: (value) => destroyed.push(value),
    ...options,
  });
  return Object.assign(pool, { destroyed });
}

describe("ObjectPool", () => {
  it("agrees with a list of idle objects, and resets each that comes back", async () => {
    const property = fc.property(fc.array(fc.nat(5), { maxLength: 100, size: "max" }), (steps) => {
      const resets = [], pool = numbers({ max: 3, reset: (value) => resets.push(value) });
      const held = [], idle = [];
      for (const step of steps) {
        if (step < held.length) {
          const [lease] = held.splice(step, 1);
          lease.release();
          lease.release();
          assertEquals(resets.splice(0), [lease.value]);
          idle.push(lease.value);
        } else {
          const lease = pool.tryAcquire();
          assertEquals(lease?.value, idle.pop() ?? (held.length < 3 ? held.length : undefined));
          if (lease) held.push(lease);
        }
        assertEquals([pool.size, pool.available], [held.length + idle.length, idle.length]);
      }
    });
    await fc.assert(property, { seed: 8, numRuns: 50 });
  });

  it("serves 10,000 waiters in order, past those that gave up", async () => {
    const pool = numbers({ max: 1 }), first = await pool.acquire(), order = [];
    const source = new CancellationTokenSource();
    const failures = [
      rejectsWith("TimeoutError", pool.acquire({ timeout: 1 })),
      rejectsWith("AbortError", pool.acquire({ signal: source.token })),
    ];
    const served = Array.from({ length: 10_000 }, async (_, i) => {
      using _lease = await pool.acquire();
      order.push(i);
    });
    source.cancel();
    await Promise.all(failures);
    first.release();
    await Promise.all(served);
    assert(order.every((each, i) => each === i));
    await rejectsWith("AbortError", pool.acquire({ signal: AbortSignal.abort() }));
    assertEquals(Deno.inspect(pool), "ObjectPool { size: 1, available: 1, max: 1 }");
  });

  it("makes objects side by side, and keeps one whose caller gave up", async () => {
    const making = [];
    const pool = numbers({ max: 3, create: () => new Promise((resolve) => making.push(resolve)) });
    const patient = pool.acquire();
    await rejectsWith("TimeoutError", pool.acquire({ timeout: 1 }));
    assertEquals([pool.tryAcquire(), pool.tryAcquire(), making.length], [undefined, undefined, 3]);
    making.forEach((resolve, i) => resolve(i));
    assertEquals((await patient).value, 0);
    await until(() => pool.available === 2);
  });

  it("gives the place of an object that could not be made or reset to the next waiter", async () => {
    const outcomes = [() => JSON.parse(""), () => Promise.reject(new URIError()), () => 1, () => 2];
    const pool = numbers({ max: 1, create: () => outcomes.shift()(), reset: async () => {} });
    const calls = outcomes.slice().map(() => pool.acquire());
    await Promise.all([rejectsWith("SyntaxError", calls[0]), rejectsWith("URIError", calls[1])]);
    assertThrows((await calls[2]).release, TypeError, "promise");
    assertEquals([(await calls[3]).value, pool.destroyed, pool.size], [2, [1], 1]);
  });

  it("destroys idle objects when disposed and the others later, and fails its waiters", async () => {
    const pool = numbers({ max: 2 }), full = numbers({ max: 1 });
    const [idle, leased] = [pool.tryAcquire(), pool.tryAcquire(), full.tryAcquire()];
    idle.release();
    const waiting = assertRejects(() => full.acquire(), InvalidOperationError, "disposed");
    for (using _ of [pool, full]);
    await waiting;
    assertEquals(pool.destroyed, [0]);
    leased.release();
    assertEquals([pool.destroyed, pool.size], [[0, 1], 0]);
    assertThrows(() => pool.tryAcquire(), InvalidOperationError);
  });

  it("destroys an object that is made after its disposal", async () => {
    const made = Promise.withResolvers(), pool = numbers({ create: () => made.promise });
    const acquiring = assertRejects(() => pool.acquire(), InvalidOperationError);
    pool.dispose();
    made.resolve("late");
    await acquiring;
    assertEquals([pool.destroyed, pool.size], [["late"], 0]);
  });

  it("destroys every object although one destroy throws", () => {
    const pool = numbers({ destroy: () => JSON.parse("") });
    for (const lease of [pool.tryAcquire(), pool.tryAcquire()]) lease.release();
    assertThrows(() => pool.dispose(), SyntaxError);
    assertEquals(pool.size, 0);
  });

  it("refuses bad options", () => {
    assertThrows(() => new ObjectPool({}), TypeError, "create");
    assertThrows(() => numbers({ reset: 1 }), TypeError, "reset");
    assertThrows(() => numbers({ max: 0 }), RangeError, "max");
  });
});
