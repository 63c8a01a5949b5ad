// The concurrent part: this thread feeds a queue, and workers count from it into one dictionary.
// A WorkerPool would be shorter, but its modules take a tenth of a second to load on each thread.

import { BlockingCollection, codec, ConcurrentDictionary } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import type { api } from "./worker.ts";

/** About as many as a shelf of books has. It is no limit. */
const EXPECTED_WORDS = 100_000;

/** Counts the words of `source`, whose chunks are UTF-8 and split no word, on `workers` threads. */
export async function countWords(
  source: AsyncIterable<Uint8Array>,
  workers: number,
  signal?: AbortSignal,
): Promise<ConcurrentDictionary<string, number>> {
  // The bound makes reading wait for counting, so memory does not grow with the input.
  const chunks = new BlockingCollection({ codec: codec.bytes, capacity: 16 });
  const counts = new ConcurrentDictionary({
    key: codec.string,
    value: codec.float64,
    capacity: EXPECTED_WORDS,
  });

  async function produce(): Promise<void> {
    for await (const chunk of source) await chunks.add(chunk);
    chunks.completeAdding();
  }

  async function consume(): Promise<void> {
    await using thread = await spawn<typeof api>(new URL("./worker.ts", import.meta.url));
    await thread.call.count(chunks, counts);
  }

  // A failure on either side completes the queue, which releases whoever waits on the other.
  const errors: unknown[] = [];
  function fail(error: unknown): void {
    errors.push(error);
    chunks.completeAdding(error);
  }

  signal?.addEventListener("abort", () => fail(signal.reason));
  // The workers end only after it, or on a failure, when a read from a pipe might never return.
  produce().catch(fail);
  await Promise.all(Array.from({ length: workers }, () => consume().catch(fail)));
  if (errors.length > 0) throw errors[0];
  return counts;
}
