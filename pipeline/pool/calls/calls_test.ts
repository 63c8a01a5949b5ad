import { parallelFor, pipeline } from "@interlock/pipeline";
import { CapacityError } from "@interlock/collections";
import { AtomicInt32, InvalidOperationError, transfer } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { rejectsWith, sharedWords, until } from "../../../testing/support.ts";
import { start } from "../../testdata/pool_support.ts";
import { gated, range, sum } from "../../testdata/support.ts";

class Point {
  x = 1;
}

describe("a call", () => {
  it("arrives as a message would, whichever way it travels", async () => {
    await using pool = await start();
    const twice = { a: 1 };
    const cycle: Record<string, unknown> = {};
    cycle.self = cycle;
    const deep = range(1200).reduce((inner) => [inner], [] as unknown[]);
    const part = new Uint8Array([1, 2, 3, 4]).subarray(1, 3);
    const large = new Uint8Array(5e6).fill(7);
    const items = [undefined, -0, "\ud800", { a: [1n] }, new Point(), [twice, twice], cycle, part];
    // Together, so that some go to an idle worker and others wait in the ring.
    const results = await Promise.all(
      [...items, deep, large].map((item) => pool.run("echo", item)),
    );
    assertEquals(results.slice(0, 6), structuredClone(items.slice(0, 6)));
    assertStrictEquals(results[5][0], results[5][1]);
    assertStrictEquals(results[6].self, results[6]);
    assertEquals([results[7].byteOffset, results[7].buffer.byteLength], [1, 4]);
    assertEquals(JSON.stringify(results[8]), JSON.stringify(deep));
    assertEquals([results[9].length, results[9].at(-1)], [5e6, 7]);

    const { item, context } = await pool.run("withContext", twice, { context: twice });
    assertStrictEquals(item, context);
    const counter = new AtomicInt32();
    (await pool.run("echo", { counter })).counter.add(5);
    assertEquals(counter.load(), 5);
    const list = await pool.run("makeCycle", 0);
    assertStrictEquals(list[0], list);
    await rejectsWith("DataCloneError", pool.run("returnFunction", 0));
  });

  it("is copied at once if a worker is free, and otherwise when one is", async () => {
    await using pool = await start({ size: 3 });
    const bytes = new Uint8Array([1, 2]);
    const items = [{ x: 1 }, new Point(), { x: 1, bytes: transfer(bytes, [bytes.buffer]) }];
    const calls = items.map((item) => pool.run("echo", item));
    for (const item of items) item.x = 2;
    assertEquals(bytes.length, 0);
    assertEquals((await Promise.all(calls)).map(({ x }) => x), [1, 1, 1]);

    const context = gated(1);
    const blockers = range(3).map(() => pool.run("block", 0, { context }));
    const kept = new Uint8Array(2);
    const controller = new AbortController();
    const cancelled = pool.run("echo", transfer(kept, [kept.buffer]), controller.signal);
    const late = pool.run("echo", items[0]);
    const uncopyable = rejectsWith("DataCloneError", pool.run("echo", () => {}));
    items[0].x = 3;
    controller.abort();
    await rejectsWith("AbortError", cancelled);
    context.gate.set();
    await Promise.all([...blockers, uncopyable]);
    assertEquals([await late, kept.length], [{ x: 3 }, 2]);
  });

  it("starts in order of priority and then of arrival, unless it was cancelled", async () => {
    await using pool = await start({ size: 1 });
    const call = fc.record({
      priority: fc.constantFrom(0, 0, 0, -1, 2.5),
      isByMessage: fc.boolean(),
      isCancelled: fc.constantFrom(false, false, true),
    });
    const property = fc.asyncProperty(
      fc.array(call, { maxLength: 200, size: "max" }),
      async (calls) => {
        // Quick calls with a backlog have the pool copy ahead, and so take calls back.
        await Promise.all(range(300).map((n) => pool.run("echo", n)));
        const context = gated(1);
        const blocker = pool.run("block", 0, { context, priority: 9 });
        const outcomes = calls.map(({ priority, isByMessage, isCancelled }, n) => {
          const controller = new AbortController();
          const item = Object.assign(isByMessage ? new Point() : {}, { n });
          const outcome = pool.run("note", item, { priority, signal: controller.signal });
          if (isCancelled) controller.abort();
          return outcome.catch(({ name }) => assertEquals(name, "AbortError"));
        });
        context.gate.set();
        await Promise.all([blocker, ...outcomes]);
        const expected = range(calls.length).filter((n) => !calls[n].isCancelled)
          .sort((a, b) => calls[a].priority - calls[b].priority);
        assertEquals((await pool.run("takeNotes", 0)).map(({ n }) => n), expected);
      },
    );
    await fc.assert(property, { seed: 16, numRuns: 25 });
    await assertRejects(() => pool.run("echo", 0, { priority: NaN }), RangeError, "priority");
  });

  it("has a token that a computing task sees, however late it asks for it", async () => {
    await using pool = await start({ size: 1 });
    const started = sharedWords(1);
    const controller = new AbortController();
    const { signal } = controller;
    const computing = pool.run("untilCancelled", 0, { context: { started }, signal });
    await until(() => started[0] === 1);
    controller.abort();
    await rejectsWith("AbortError", computing);

    const context = gated(1);
    const later = new AbortController();
    const reading = pool.run("readTokenLate", 0, { context, signal: later.signal });
    await until(() => context.counts[0] === 1);
    later.abort();
    await rejectsWith("AbortError", reading);
    context.gate.set();
    assertEquals(await pool.run("takeNotes", 0), ["AbortError", true]);
  });

  it("lets the timers of both threads run during an unbroken run of calls", async () => {
    await using pool = await start({ size: 1 });
    const fired = sharedWords(2);
    await pool.run("startTimer", 0, { context: fired });
    setTimeout(() => fired[1] = 1, 10);
    while (fired.includes(0)) await pool.run("echo", 0);
    assertEquals([...fired], [1, 1]);
  });
});

describe("a pool's limits", () => {
  it("spread async calls up to concurrency, and refuse calls beyond maxQueue", async () => {
    await using pool = await start({ concurrency: 3, maxQueue: 2 });
    const context = gated(8);
    const calls = range(8).map((n) => pool.run("wait", n, { context }));
    await assertRejects(() => pool.run("echo", 0), CapacityError, "maxQueue");
    await until(() => sum(context.counts) === 6);
    assertEquals(pool.stats(), { size: 2, busy: 2, queued: 2, completed: 0, failed: 0 });
    context.gate.set();
    const workers = (await Promise.all(calls)).slice(0, 6);
    assertEquals(workers.filter((worker) => worker === workers[0]).length, 3);
    await assertRejects(() => pool.run("fail", "no"), RangeError);
    assertEquals(pool.stats(), { size: 2, busy: 0, queued: 0, completed: 8, failed: 1 });
  });

  it("count the workers that a loop keeps busy", async () => {
    await using pool = await start({ maxQueue: 1 });
    const context = gated(2);
    const loop = parallelFor(0, 2, pool.task("block", { context }));
    await until(() => sum(context.counts) === 2);
    const waiting = pool.run("echo", 1);
    await assertRejects(() => pool.run("echo", 2), CapacityError);
    assertEquals([pool.stats().busy, pool.stats().queued], [2, 1]);
    context.gate.set();
    await Promise.all([loop, waiting]);
  });

  it("are checked", async () => {
    const bad = { concurrency: 0, maxQueue: -1, killAfter: NaN, onWorkerError: 1 };
    for (const [name, value] of Object.entries(bad)) {
      await assertRejects(() => start({ [name]: value }), Error, name);
    }
  });
});

describe("WorkerPool.runOnEach", () => {
  it("runs once on every worker, a busy one too, and before later calls", async () => {
    await using pool = await start({ maxQueue: 100 });
    const context = gated(1);
    const slow = pool.run("block", 0, { context });
    await until(() => context.counts[0] === 1);
    const firsts = pool.runOnEach("note", "first");
    const later = range(40).map((n) => pool.run("note", n));
    context.gate.set();
    assertEquals(await firsts, [1, 1]);
    await Promise.all([slow, ...later]);
    assertEquals(new Set(await pool.runOnEach("whoAmI", 0)).size, 2);
    await assertRejects(() => pool.runOnEach("fail", "no"), RangeError, "no");
    await rejectsWith("DataCloneError", pool.runOnEach("echo", () => {}));
    assertEquals(await pipeline([1]).map(pool.task("echo")).toArray(), [1]);
    assert(pool.stats().completed === 41);
    await pool.close();
    await assertRejects(() => pool.runOnEach("echo", 0), InvalidOperationError, "closed");
  });
});
