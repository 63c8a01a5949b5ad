import { assert } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { assertServesInOrder, sharedObjectsIn, wakeStrays } from "./testdata/wait_checks.ts";
import { WAITS } from "./testdata/waits.ts";

function heapBytes() {
  globalThis.gc();
  return Deno.memoryUsage().heapUsed;
}

describe("after 100,000 calls have given up, memory is flat", () => {
  for (const row of WAITS) {
    it(`for ${row.name}`, async () => {
      const [subject] = row.create(100);
      const reason = new Error("enough");
      async function giveUp(batches) {
        for (let i = 0; i < batches; i++) {
          const controller = new AbortController();
          const options = i % 100 === 0 ? { timeout: 1 } : { signal: controller.signal };
          const waits = Array.from({ length: 100 }, () => row.wait(subject, options));
          controller.abort(reason);
          assert((await Promise.allSettled(waits)).every(({ status }) => status === "rejected"));
        }
        await delay(0);
      }
      await giveUp(10);
      const before = heapBytes();
      await giveUp(1000);
      const growth = heapBytes() - before;
      assert(growth < 800_000, `the heap grew by ${growth} bytes`);
      assert(wakeStrays(subject) <= sharedObjectsIn(subject).length, "sleepers were left behind");
    });
  }
});

describe("10,000 promises are served in order, with linear work", () => {
  for (const row of WAITS) it(`by ${row.name}`, () => assertServesInOrder(row, 10_000));
});
