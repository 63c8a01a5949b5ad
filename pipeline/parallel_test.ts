import { parallelFor, parallelForEach, parallelMap, StageError } from "@interlock/pipeline";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../testing/support.ts";
import { Job } from "./pool/job.ts";
import { Counter, gated, range, startPool, sum } from "./testdata/support.ts";

describe("parallelFor", () => {
  it("calls the task once for each index, and for none of an empty range", async () => {
    await using pool = await startPool(3);
    const counts = sharedWords(300_000);
    const task = pool.task("count", { context: { counts } });
    assertEquals(await parallelFor(7, 299_000, task), { completed: true });
    assertEquals(await parallelFor(5, 2, task), { completed: true });
    assert(counts.every((count, n) => count === Number(n >= 7 && n < 299_000)));
  });

  it("takes a range too long to list, and waits for running calls after stop", async () => {
    await using pool = await startPool();
    const context = { from: 2 ** 40 + 1000, running: sharedWords(1) };
    const loop = parallelFor(2 ** 40, 2 ** 52, pool.task("stopFrom", { context }));
    assertEquals([await loop, context.running[0]], [{ completed: false }, 0]);
  });

  it("leaves no index waiting behind a slow one", async () => {
    await using pool = await startPool();
    const context = gated(200_000, 150_000);
    const loop = parallelFor(0, 200_000, pool.task("block", { context }));
    await until(() => !context.counts.includes(0));
    context.gate.set();
    await loop;
    assertEquals(sum(context.counts), 200_000);
  });

  it("fails with the index that threw, or that its worker died in", async () => {
    await using pool = await startPool();
    const context = () => ({ counts: sharedWords(900), at: 500, how: "close" as const, times: 1 });
    for (const [name, cause] of [["count", "RangeError"], ["die", "ThreadExitError"]] as const) {
      const loop = parallelFor(100, 900, pool.task(name, { context: context() }));
      const error = await assertRejects(() => loop, StageError);
      assertEquals([error.stage, error.index, error.item], [name, 500, 500]);
      assertEquals(error.cause.name, cause);
    }
  });

  it("names the index although its error cannot be copied", async () => {
    await using pool = await startPool();
    const loop = parallelFor(3, 4, pool.task("throwUncopyable"));
    const { stage, index, cause } = await assertRejects(() => loop, StageError);
    assertEquals([stage, index, cause.name], ["throwUncopyable", 3, "RangeError"]);
  });

  it("keeps to its concurrency, and cancels its tasks' token", async () => {
    await using pool = await startPool();
    const context = gated(100);
    const controller = new AbortController();
    const { signal } = controller;
    const loop = parallelFor(0, 100, pool.task("wait", { context }), { concurrency: 5, signal });
    await until(() => sum(context.counts) === 5);
    controller.abort();
    await rejectsWith("AbortError", loop);
    await pool.close();
    assertEquals(sum(context.counts), 5);
  });

  it("starts nothing after an abort, even if the caller's thread is held up in it", async () => {
    await using pool = await startPool();
    const [context, controller] = [gated(100), new AbortController()];
    const options = { concurrency: 5, signal: controller.signal };
    const loop = parallelFor(0, 100, pool.task("wait", { context }), options);
    await until(() => sum(context.counts) === 5);
    const { halt } = Job.prototype;
    Job.prototype.halt = function (reason) {
      for (const end = performance.now() + 50; performance.now() < end;);
      halt.call(this, reason);
    };
    try {
      controller.abort();
      await rejectsWith("AbortError", loop);
    } finally {
      Job.prototype.halt = halt;
    }
    await pool.close();
    assertEquals(sum(context.counts), 5);
  });

  it("refuses bad arguments", async () => {
    await using pool = await startPool(1);
    const task = pool.task("echo");
    await assertRejects(() => parallelFor(0.5, 1, task), RangeError, "from");
    await assertRejects(() => parallelFor(0, Infinity, task), RangeError, "to");
    await assertRejects(() => parallelFor(0, 1, String as never), TypeError, "pool.task");
    await assertRejects(() => parallelMap([], task, { concurrency: 0 }), RangeError, "concurrency");
    await assertRejects(() => parallelForEach(5 as never, task), TypeError, "items");
  });
});

describe("parallelForEach", () => {
  it("calls the task once for each item", async () => {
    await using pool = await startPool();
    const counts = sharedWords(5000);
    const result = await parallelForEach(range(5000), pool.task("count", { context: { counts } }));
    assertEquals([result, new Set(counts)], [{ completed: true }, new Set([1])]);
  });

  it("closes its source after stop, and reports a stop by the last item too", async () => {
    await using pool = await startPool();
    for (const source of [new Counter(), new Counter(3001)]) {
      const context = { from: 3000, running: sharedWords(1) };
      const result = await parallelForEach(source, pool.task("stopFrom", { context }));
      assertEquals([result, source.isClosed, context.running[0]], [{ completed: false }, true, 0]);
    }
  });
});

describe("parallelMap", () => {
  it("gives results in order, and goes on past a slow item", async () => {
    await using pool = await startPool();
    const context = gated(5000, 3);
    const results = parallelMap(range(5000), pool.task("block", { context }));
    await until(() => !context.counts.includes(0));
    context.gate.set();
    assertEquals(await results, range(5000));
    assertEquals(await parallelMap([], pool.task("echo")), []);
  });
});
