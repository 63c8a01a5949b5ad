import type { BlockingCollection, ConcurrentDictionary } from "@interlock/collections";
import { expose } from "@interlock/sync";
import { Tally } from "./tally.ts";

export const api = expose({
  /** Counts chunks of UTF-8 until there are no more. Every worker runs this on the same two objects. */
  count(
    chunks: BlockingCollection<Uint8Array>,
    counts: ConcurrentDictionary<string, number>,
  ): void {
    // Adding up privately first spares the threads from queueing for the entry of "the".
    const tally = new Tally((word, count) => counts.increment(word, count));
    for (const chunk of chunks.consumeSync()) tally.add(chunk);
    tally.flush();
  },
});
