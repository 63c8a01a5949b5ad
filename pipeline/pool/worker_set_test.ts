import { parallelFor, parallelMap, pipeline, WorkerPool } from "@interlock/pipeline";
import { InvalidOperationError, ThreadExitError } from "@interlock/sync";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../../testing/support.ts";
import { POOL_TASKS, start } from "../testdata/pool_support.ts";
import { gated, range, sum } from "../testdata/support.ts";

/** The context of a task that hangs at item `at`, which the test releases at its end. */
function hanging(length: number, at: number) {
  const release = sharedWords(1);
  const stop = () => void Atomics.store(release, 0, 1);
  return { context: { counts: sharedWords(length), release, at }, stop, [Symbol.dispose]: stop };
}

describe("killAfter", () => {
  it("replaces a worker whose cancelled call hangs, and never reads what that returns", async () => {
    await using pool = await start({ size: 1, killAfter: 20 });
    using hang = hanging(1, 0);
    const before = await pool.run("whoAmI", 0);
    const controller = new AbortController();
    const call = pool.run("hang", 0, { context: hang.context, signal: controller.signal });
    await until(() => hang.context.counts[0] === 1);
    controller.abort();
    await rejectsWith("AbortError", call);
    assert(await pool.run("whoAmI", 0) !== before);

    // Deno cannot stop the old worker, which now returns while its slots are in use again.
    hang.stop();
    assertEquals(await Promise.all(range(2000).map((n) => pool.run("echo", n))), range(2000));
  });

  it("spares a worker whose task heeds its token", async () => {
    await using pool = await start({ size: 1, killAfter: 60_000 });
    const before = await pool.run("whoAmI", 0);
    const context = { started: sharedWords(1) };
    await rejectsWith("TimeoutError", pool.run("untilCancelled", 0, { context, timeout: 20 }));
    const run = pipeline([0]).forEach(pool.task("untilCancelled", { context }), { timeout: 20 });
    assertEquals((await assertRejects(() => run)).cause.name, "TimeoutError");
    assertEquals(await pool.run("whoAmI", 0), before);
  });

  it("lets a stage go on after a try that hangs, and a cancelled loop's pool close", async () => {
    await using pool = await start({ size: 1, killAfter: 20 });
    using hang = hanging(300, 100);
    const flow = pipeline(range(300))
      .map(pool.task("hang", { context: hang.context }), { timeout: 200, retries: 5 })
      .map((n) => (n === 100 && hang.stop(), n));
    assertEquals(await flow.toArray(), range(300));

    using other = hanging(1, 0);
    const controller = new AbortController();
    const task = pool.task("hang", { context: other.context });
    const loop = parallelFor(0, 1, task, controller.signal);
    await until(() => other.context.counts[0] === 1);
    controller.abort();
    await rejectsWith("AbortError", loop);
    await pool.close({ timeout: 60_000 });
  });
});

describe("WorkerPool.terminate", () => {
  it("rejects all accepted work without waiting for tasks, and ends a pending close", async () => {
    const pool = await start();
    using hang = hanging(1, 0);
    const context = gated(9);
    const hung = pool.run("hang", 0, { context: hang.context });
    await until(() => hang.context.counts[0] === 1);
    const task = pool.task("block", { context });
    const loop = parallelFor(0, 9, task);
    await until(() => sum(context.counts) === 1);
    const work = [
      hung,
      loop,
      ...range(5).map((n) => pool.run("echo", n)),
      pool.runOnEach("echo", 0),
      parallelMap([1], task),
      pipeline([1]).forEach(task),
    ].map((each) => assertRejects(() => each, ThreadExitError, "terminated"));
    const closing = pool.close();
    await pool.terminate();
    await Promise.all([...work, closing, pool.close(), pool.terminate()]);
    await assertRejects(() => pool.run("echo", 0), InvalidOperationError, "closed");
  });

  it("lets the process exit although a task never ends", async () => {
    const program = `
      import { WorkerPool } from "${import.meta.resolve("@interlock/pipeline")}";
      const pool = await WorkerPool.start("${POOL_TASKS}", { size: 1 });
      const [counts, release] = [0, 0].map(() => new Int32Array(new SharedArrayBuffer(4)));
      const call = pool.run("hang", 0, { context: { counts, release, at: 0 } }).catch((e) => e);
      while (counts[0] === 0) await new Promise((wake) => setTimeout(wake, 1));
      await pool.terminate();
      console.log((await call).name);`;
    const options = { args: ["eval", program], signal: AbortSignal.timeout(60_000) };
    const { success, stdout } = await new Deno.Command(Deno.execPath(), options).output();
    assertEquals([success, new TextDecoder().decode(stdout)], [true, "ThreadExitError\n"]);
  });
});

describe("a pool's worker", () => {
  it("reports a crash outside any task, and is replaced", async () => {
    const errors: Error[] = [];
    await using pool = await start({ size: 1, onWorkerError: (error) => errors.push(error) });
    await pool.run("crashLater", "write failed");
    await until(() => errors.length > 0);
    assertEquals([errors.map(({ message }) => message), await pool.run("echo", 1)], [
      ["write failed"],
      1,
    ]);
  });

  it("runs onStop when the pool closes, which rejects with its error", async () => {
    const stopped = sharedWords(1);
    const pool = await start();
    const context = gated(1);
    const slow = pool.run("block", 0, { context });
    await until(() => context.counts[0] === 1);
    await pool.run("setOnStop", "fail");
    context.gate.set();
    await slow;
    await assertRejects(() => pool.close(), RangeError, "In onStop");

    const other = await start();
    await other.runOnEach("setOnStop", stopped);
    await other.close();
    assertEquals(stopped[0], 2);
  });

  it("fails the waiting calls if it cannot be replaced, and is tried again for the next", async () => {
    let isBroken = false;
    const entry = () =>
      new Worker(isBroken ? "data:text/javascript,throw new RangeError('At load')" : POOL_TASKS, {
        type: "module",
      });
    let hasCrashed = false;
    await using pool = await WorkerPool.start(entry, {
      size: 1,
      onWorkerError: () => hasCrashed = true,
    });
    isBroken = true;
    await pool.run("crashLater", "boom");
    await until(() => hasCrashed);
    const work = [pool.run("echo", 1), pool.run("echo", 2), pool.runOnEach("echo", 3)];
    work.push(parallelMap([1], pool.task("echo")));
    await Promise.all(work.map((each) => assertRejects(() => each, RangeError, "At load")));
    isBroken = false;
    assertEquals(await pool.run("echo", 4), 4);
  });
});
