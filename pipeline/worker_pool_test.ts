import { pipeline, WorkerPool } from "@interlock/pipeline";
import { InvalidOperationError, ThreadExitError, transfer } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import { rejectsWith, sharedWords, until } from "../testing/support.ts";
import { gated, range, startPool, sum, TASKS } from "./testdata/support.ts";

describe("WorkerPool.start", () => {
  it("has a worker for each core, and serves a module that uses the plain expose", async () => {
    await using pool = await WorkerPool.start(new URL("./plain_expose.ts", TASKS));
    assertEquals(pool.size, navigator.hardwareConcurrency);
    assertEquals(await pipeline([1, 2]).map(pool.task("double")).toArray(), [2, 4]);
    assert(inspect(pool).includes("isClosed: false"));
  });

  it("rejects with a worker's own error, or on a bad size", async () => {
    const broken = "data:text/javascript,throw new RangeError('At load')";
    await assertRejects(() => WorkerPool.start(broken, { size: 2 }), RangeError, "At load");
    await assertRejects(() => WorkerPool.start(TASKS, { size: 0 }), RangeError, "size");
  });

  it("works with a bundled worker, and says how to if the loop was left out", async () => {
    const folder = await Deno.makeTempDir();
    try {
      // One command for both: two at once can fail while Deno is first fetching its bundler.
      const args = ["bundle", "-q", `--outdir=${folder}`, "./tasks.ts", "./plain_expose.ts"];
      const command = new Deno.Command(Deno.execPath(), { args, cwd: new URL(".", TASKS) });
      const { success, stderr } = await command.output();
      assert(success, new TextDecoder().decode(stderr));
      const [whole, partial] = [`file://${folder}/tasks.js`, `file://${folder}/plain_expose.js`];
      await using pool = await WorkerPool.start(whole, { size: 1 });
      assertEquals(await pipeline([1]).map(pool.task("double")).toArray(), [2]);
      const starting = WorkerPool.start(partial, { size: 1 });
      await assertRejects(() => starting, TypeError, 'from "@interlock/pipeline"');
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
});

describe("WorkerPool.run", () => {
  it("takes what a thread call takes, and passes on errors", async () => {
    await using pool = await startPool();
    const bytes = new Uint8Array([1, 2]);
    assertEquals([...await pool.run("moveBack", transfer(bytes, [bytes.buffer]))], [2, 1]);
    assertEquals(bytes.length, 0);
    assertEquals(await pool.run("info", 0, { context: 5 }), { index: 0, context: 5 });
    await assertRejects(() => pool.run("throwIt", new RangeError("no")), RangeError, "no");
    await assertRejects(() => pool.run("throwExitError", 0), ThreadExitError, "task's own");
    await assertRejects(() => pool.run("nope" as "echo", 0), TypeError, "nope");
    await rejectsWith("DataCloneError", pool.run("echo", () => {}));
    await assertRejects(() => pool.run("echo", 0, { timeout: -1 }), RangeError, "timeout");
    assertThrows(() => pool.task(5 as never), TypeError, "name");
    assertThrows(() => pool.task("echo", { input: "int32" as never }), TypeError, "input");
  });

  it("sends no call to wait behind a slow one", async () => {
    await using pool = await startPool();
    const context = gated(1);
    const slow = pool.run("block", 0, { context });
    assertEquals(await Promise.all(range(200).map((n) => pool.run("echo", n))), range(200));
    context.gate.set();
    await slow;
  });

  it("cancels the task's token, never kills, and never starts a call that was queued", async () => {
    await using pool = await startPool(1);
    const worker = await pool.run("whoAmI", 0);
    const context = gated(2);
    const controller = new AbortController();
    const running = pool.run("block", 0, { context, signal: controller.signal });
    await rejectsWith("TimeoutError", pool.run("block", 1, { context, timeout: 1 }));
    await until(() => context.counts[0] === 1);
    controller.abort();
    await rejectsWith("AbortError", running);
    await rejectsWith("AbortError", pool.run("block", 1, { context, signal: controller.signal }));
    assertEquals([await pool.run("whoAmI", 0), sum(context.counts)], [worker, 1]);
  });

  it("fails only the call that a worker died in", async () => {
    await using pool = await startPool(1);
    const context = { counts: sharedWords(2), at: 0, how: "close" as const, times: 1 };
    const [fatal, queued] = [0, 1].map((n) => pool.run("die", n, { context }));
    await rejectsWith("ThreadExitError", fatal);
    assertEquals(await queued, 1);
  });

  for (const how of ["close", "throw"] as const) {
    it(`loses no call to a worker that dies between calls, by ${how}`, async () => {
      await using pool = await startPool(1);
      const worker = await pool.run("whoAmI", 0);
      await pool.run("crashAfterwards", how);
      while (await pool.run("whoAmI", 0) === worker);
    });
  }
});

describe("WorkerPool.close", () => {
  it("finishes accepted calls and runs first, and refuses new ones", async () => {
    const pool = await startPool(1);
    const task = pool.task("double");
    const calls = range(20).map((n) => pool.run("echo", n));
    const run = pipeline(range(5000)).map(task).toArray();
    const closing = pool.close();
    await assertRejects(() => pool.run("echo", 0), InvalidOperationError, "closed");
    await assertRejects(() => pipeline([1]).forEach(task), InvalidOperationError, "closed");
    await Promise.all([closing, pool.close()]);
    assertEquals([await Promise.all(calls), (await run).length], [range(20), 5000]);
  });
});
