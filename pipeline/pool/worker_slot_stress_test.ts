import { pipeline } from "@interlock/pipeline";
import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords } from "../../testing/support.ts";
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
});
