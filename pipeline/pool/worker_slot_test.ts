import { pipeline, StageError } from "@interlock/pipeline";
import { ThreadExitError } from "@interlock/sync";
import { assert, assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords } from "../../testing/support.ts";
import { range, startPool } from "../testdata/support.ts";

describe("a pool stage whose worker dies", () => {
  for (const how of ["close", "exit", "throw"] as const) {
    it(`by ${how} fails only the item that it had started`, async () => {
      await using pool = await startPool(1);
      const context = { counts: sharedWords(20_000), at: 15_000, how, times: 1 };
      const reports: unknown[][] = [];
      const results = await pipeline(range(20_000))
        .map(pool.task("die", { context }), { onError: (...report) => reports.push(report) })
        .toArray();
      assertEquals(results, range(20_000).filter((n) => n !== context.at));
      assertEquals(reports.map(([, item]) => item), [context.at]);
      assertInstanceOf(reports[0][0], ThreadExitError);
      assert(context.counts.every((count) => count === 1));
    });
  }

  it("retries that item as often as it may", async () => {
    await using pool = await startPool();
    const run = (times: number) => {
      const context = { counts: sharedWords(3000), at: 1500, how: "close" as const, times };
      return pipeline(range(3000)).map(pool.task("double")).map((n) => n / 2)
        .map(pool.task("die", { context }), { retries: 1 }).toArray();
    };
    assertEquals(await run(1), range(3000));
    const error = await assertRejects(() => run(2), StageError);
    assertEquals([error.item, error.cause.name], [1500, "ThreadExitError"]);
  });

  it("goes on although the result that was never posted filled the memory", async () => {
    await using pool = await startPool(1);
    const task = pool.task("dieAfterStoring", { context: { counts: sharedWords(2) } });
    const flow = pipeline([0, 1]).map(task, { retries: 1, ordered: false });
    assertEquals(await flow.reduce((count) => count + 1, 0), 2);
  });
});
