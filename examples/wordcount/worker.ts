import type { ConcurrentDictionary } from "@interlock/collections";
import type { TaskInfo } from "@interlock/pipeline";
import { expose } from "@interlock/sync";
import { Tally } from "./tally.ts";

/** Adding up privately first spares the threads from queueing for the entry of "the". */
let tally: Tally | undefined;

export const tasks = expose({
  count(chunk: Uint8Array, { context: counts }: TaskInfo<ConcurrentDictionary<string, number>>) {
    tally ??= new Tally((word, count) => counts.increment(word, count));
    tally.add(chunk);
  },
  flush: () => tally?.flush(),
});
