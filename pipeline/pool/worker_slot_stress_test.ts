import { pipeline } from "@interlock/pipeline";
import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../../testing/support.ts";
import { Poison } from "../testdata/steps.ts";
import { range, startPool } from "../testdata/support.ts";

describe("a pool stage whose worker dies", () => {
  it("loses nothing, whichever atomic call it dies at", async () => {
    await using pool = await startPool(1);
    // Each result is large, so that the worker also dies inside the pool's heap.
    const items = range(60).map((n) => new Int32Array(300 + n).fill(n));
    const context = { deaths: sharedWords(1), most: 30 };
    const flow = pipeline(items)
      .map(pool.task("dieSoon", { context }), { capacity: 4, retries: 100 })
      .map(pool.task("echo"), { capacity: 4, retries: 100 });
    assertEquals(await flow.toArray(), items);
    assertEquals(context.deaths[0], context.most);
  });

  it("blames no other stage or call for many deaths in a row", async () => {
    await using pool = await startPool(1);
    const context = { counts: sharedWords(2), at: 0, how: "exit" as const, times: 7 };
    const run = pipeline([0, 1]).map(pool.task("die", { context }), { retries: 7 })
      .map(pool.task("double")).toArray();
    await until(() => context.counts[0] > 0);
    assertEquals([await pool.run("double", 2), await run], [4, [0, 2]]);
  });

  it("blames no other stage for deaths that follow a task which has returned", async () => {
    await using pool = await startPool(1);
    const flow = pipeline(range(7)).map(pool.task("exitAtOnceAfterwards"), { capacity: 1 })
      .batch(7).map(pool.task("echo"));
    assertEquals(await flow.toArray(), [range(7)]);
  });
});

describe("work that kills each worker as it arrives", () => {
  it("fails, and leaves the pool usable", async () => {
    await using pool = await startPool(1);
    await rejectsWith("ThreadExitError", pool.run("echo", new Poison()));
    const task = pool.task("info", { context: new Poison() });
    await rejectsWith("ThreadExitError", pipeline([1]).forEach(task));
    assertEquals(await pool.run("double", 1), 2);
  });
});
