/**
 * A worker pool, bounded producer-consumer stages, and parallel loops.
 *
 * A step is a plain function, which runs on this thread, or a task of a {@linkcode WorkerPool}.
 * Items reach the workers through shared memory, not by a message each.
 *
 * ```ts
 * import { pipeline } from "@interlock/pipeline";
 *
 * await pipeline(["1", "2", "3"])
 *   .map((text) => Number(text))
 *   .batch(2)
 *   .forEach((numbers) => console.log(numbers));
 * ```
 *
 * @module
 */

export * from "./expose.ts";
export * from "./line_chunks.ts";
export * from "./merge.ts";
export * from "./parallel.ts";
export { type Pipeline, pipeline, type Step } from "./pipeline.ts";
export type { PoolTask } from "./pool_task.ts";
export * from "./stage_error.ts";
export type * from "./types.ts";
export * from "./worker_pool.ts";
