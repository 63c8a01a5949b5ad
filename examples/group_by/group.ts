// The concurrent part: this thread cuts the bytes into chunks of lines, each worker adds its chunks
// to totals of its own, and only those few totals come back to be merged.

import { lineChunks, parallelReduce, WorkerPool } from "@interlock/pipeline";
import { ManualResetEventSlim } from "@interlock/sync";
import { emptyTotals, mergeTotals, type Query, type Totals } from "./totals.ts";
import type { tasks } from "./worker.ts";

/** Groups the JSON lines in `bytes`, on `workers` threads. */
export async function groupBy(
  bytes: AsyncIterable<Uint8Array>,
  query: Query,
  workers: number,
): Promise<Totals> {
  const entry = new URL("./worker.ts", import.meta.url);
  await using pool = await WorkerPool.start<typeof tasks>(entry, { size: workers });

  // A bad line ends the reading but not the loop, since an earlier chunk may hold an earlier one.
  const badLineFound = new ManualResetEventSlim();
  async function* untilBadLine(): AsyncGenerator<Uint8Array> {
    for await (const piece of bytes) {
      if (badLineFound.isSet) return;
      yield piece;
    }
  }

  const chunks = lineChunks(untilBadLine());
  const add = pool.task("add", { context: { query, badLineFound } });
  return await parallelReduce(chunks, add, { initial: emptyTotals(), combine: mergeTotals });
}
