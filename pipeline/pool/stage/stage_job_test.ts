import { pipeline, StageError } from "@interlock/pipeline";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { deepStrictEqual } from "node:assert";
import { sharedWords, until } from "../../../testing/support.ts";
import { start } from "../../testdata/pool_support.ts";
import { gated, range, sum } from "../../testdata/support.ts";

describe("a pool stage", () => {
  it("fails a try that passes its timeout, whether it computes, waits or ignores its token", async () => {
    await using pool = await start();
    const context = gated(4, 1);
    for (const name of ["wait", "block"] as const) {
      const reports: unknown[] = [];
      const onError = ({ name }, item) => reports.push([name, item]);
      // The try that hangs has to give up the only permit.
      const options = { timeout: 500, concurrency: 1, onError };
      const results = await pipeline(range(4)).map(pool.task(name, { context }), options).toArray();
      assertEquals([results.length, reports], [3, [["TimeoutError", 1]]]);
    }
    context.gate.set();

    // What a task returns once its token has fired is no result.
    const task = pool.task("untilCancelled", { context: { started: sharedWords(1) } });
    const run = pipeline([0]).forEach(task, { timeout: 10, retries: 1 });
    assertEquals((await assertRejects(() => run, StageError)).cause.name, "TimeoutError");
    assertEquals((await pool.runOnEach("takeNotes", 0)).flat(), ["TimeoutError", "TimeoutError"]);
  });

  it("waits retryDelay between tries, and keeps the item's place meanwhile", async () => {
    await using pool = await start({ size: 1 });
    const asked: number[] = [];
    const retryDelay = (tryNumber: number) => (asked.push(tryNumber), 10);
    const flaky = () => pool.task("failTwice", { context: sharedWords(2) });
    const began = performance.now();
    await pipeline([0, 1]).forEach(flaky(), { retries: 2, retryDelay, concurrency: 1 });
    assert(performance.now() - began >= 40);
    assertEquals([asked, await pool.run("takeNotes", 0)], [[1, 2, 1, 2], [0, 0, 0, 1, 1, 1]]);

    const run = pipeline([0]).forEach(flaky(), { retries: 2, retryDelay: () => -1 });
    await assertRejects(() => run, StageError, "retryDelay");
  });

  it("handles items in order with a concurrency of 1, although workers take turns", async () => {
    await using pool = await start();
    const context = sharedWords(1);
    await pipeline(range(100_000)).forEach(pool.task("expectNext", { context }), {
      concurrency: 1,
    });
    assertEquals(context[0], 100_000);
  });

  it("carries huge items whole, which are copied in another way", async () => {
    await using pool = await start();
    const bytes = Uint8Array.from({ length: 4_200_003 }, (_, i) => i % 251);
    const items = [
      bytes,
      bytes.subarray(1),
      new Float64Array(600_000).fill(-0.5),
      { bytes, text: "é".repeat(3e6) },
      new Uint8Array(2 ** 25 + 8).fill(9),
    ];
    const echo = pool.task("echo");
    deepStrictEqual(await pipeline(items).map(echo).map(echo).toArray(), items);
  });

  it("does not blame a death on the item that gets the dead worker's permit", async () => {
    await using pool = await start();
    await pool.runOnEach("echo", 0);
    const context = gated(3);
    const failed: number[] = [];
    // This runs in the middle of the recovery, and holds it up until the permit is in use again.
    function onError(_: unknown, item: number): void {
      failed.push(item);
      const deadline = Date.now() + 30_000;
      while (Atomics.load(context.counts, 1) === 0) assert(Date.now() < deadline);
      queueMicrotask(() => context.gate.set());
    }
    const task = pool.task("exitThenBlock", { context });
    const results = await pipeline(range(3)).map(task, { concurrency: 1, onError }).toArray();
    assertEquals([results, failed], [[1, 2], [0]]);
  });

  it("gives a free worker all the async items that a stuck one leaves", async () => {
    await using pool = await start();
    const stuck = gated(1), context = gated(8);
    const call = pool.run("block", 0, { context: stuck });
    await until(() => stuck.counts[0] === 1);
    const run = pipeline(range(8)).forEach(pool.task("wait", { context }), { concurrency: 8 });
    await until(() => sum(context.counts) === 8);
    context.gate.set();
    await run;
    stuck.gate.set();
    await call;
  });
});
