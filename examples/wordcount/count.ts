// The concurrent part: this thread reads, and a pool's workers count into one shared dictionary.

import { codec, ConcurrentDictionary } from "@interlock/collections";
import { parallelForEach, WorkerPool } from "@interlock/pipeline";
import type { tasks } from "./worker.ts";

/** Counts the words of `chunks`, which are UTF-8 and split no word, on `workers` threads. */
export async function countWords(
  chunks: AsyncIterable<Uint8Array>,
  workers: number,
  signal?: AbortSignal,
): Promise<ConcurrentDictionary<string, number>> {
  const entry = new URL("./worker.ts", import.meta.url);
  await using pool = await WorkerPool.start<typeof tasks>(entry, { size: workers });
  const counts = new ConcurrentDictionary({
    key: codec.string,
    value: codec.float64,
    capacity: 100_000,
  });

  // Reading waits for counting, so memory does not grow with the input.
  await parallelForEach(chunks, pool.task("count", { context: counts }), { signal });
  await pool.runOnEach("flush", undefined);
  return counts;
}
