import { assert } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { gated, startPool } from "./testdata/support.ts";

describe("WorkerPool.run", () => {
  it("keeps nothing of 100,000 calls that were cancelled in the queue", async () => {
    await using pool = await startPool(1);
    const context = gated(1);
    const slow = pool.run("block", 0, { context });
    async function heapAfter(calls: number): Promise<number> {
      for (let i = 0; i < calls; i += 2) {
        const controller = new AbortController();
        const { signal } = controller;
        const cancelled = [0, 1].map((n) => pool.run("echo", n, { signal }));
        controller.abort("cancelled");
        await Promise.allSettled(cancelled);
      }
      (globalThis as unknown as { gc(): void }).gc();
      return Deno.memoryUsage().heapUsed;
    }
    const before = await heapAfter(2000);
    const growth = await heapAfter(100_000) - before;
    context.gate.set();
    await slow;
    assert(growth < 1e6, `The heap grew by ${growth} bytes`);
  });
});
