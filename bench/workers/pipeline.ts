import { expose, type TaskInfo } from "@interlock/pipeline";
import { heavy, tiny } from "./pipeline_jobs.ts";

export const tasks = expose({
  tiny,
  heavy,
  mark(index: number, { context }: TaskInfo<Uint8Array>): void {
    context[index]++;
  },
});
