import type { TaskInfo } from "@interlock/pipeline";
import { expose, type ManualResetEventSlim } from "@interlock/sync";
import { addChunk } from "./records.ts";
import type { Query, Totals } from "./totals.ts";

type Info = TaskInfo<{ query: Query; badLineFound: ManualResetEventSlim }> & {
  accumulator: Totals;
};

export const tasks = expose({
  add(chunk: Uint8Array, { accumulator: totals, index, context }: Info): Totals {
    addChunk(totals, { bytes: chunk, index }, context.query);
    if (totals.badLine) context.badLineFound.set();
    return totals;
  },
});
