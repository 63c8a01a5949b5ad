import { WorkerPool, type WorkerPoolOptions } from "@interlock/pipeline";
import type { tasks } from "./pool_tasks.ts";

export const POOL_TASKS = new URL("./pool_tasks.ts", import.meta.url);

/** A pool of two workers, unless `options` say otherwise. */
export function start(options: WorkerPoolOptions = {}): Promise<WorkerPool<typeof tasks>> {
  return WorkerPool.start<typeof tasks>(POOL_TASKS, { size: 2, ...options });
}
