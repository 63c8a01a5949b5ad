// The concurrent part: this thread feeds a queue, and workers count from it into one dictionary.

import { BlockingCollection, codec, ConcurrentDictionary } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import type { api } from "./worker.ts";

/** Counts the words of `source`, whose chunks are UTF-8 and split no word, on `workers` threads. */
export async function countWords(
  source: AsyncIterable<Uint8Array>,
  workers: number,
): Promise<ConcurrentDictionary<string, number>> {
  // The bound makes reading wait for counting, so memory does not grow with the input.
  const chunks = new BlockingCollection({ codec: codec.bytes, capacity: 16 });
  const counts = new ConcurrentDictionary({ key: codec.string, value: codec.float64 });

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
  const tasks = [produce(), ...Array.from({ length: workers }, consume)];
  await Promise.all(tasks.map((task) =>
    task.catch((error) => {
      errors.push(error);
      chunks.completeAdding(error);
    })
  ));
  if (errors.length > 0) throw errors[0];
  return counts;
}
