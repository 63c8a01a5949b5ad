// Only type-checked, by worker_pool_types_stress_test.ts.

import { parallelReduce, type TaskInfo, type WorkerPool } from "@interlock/pipeline";

declare const pool: WorkerPool<{
  bare(): number;
  plain(n: number): number;
  loose(n: number, info: unknown): number;
  partial(n: number, info: { index: number }): number;
  scaled(n: number, info: TaskInfo<{ factor: number }>): number;
  fold(n: number, info: TaskInfo & { accumulator: number[] }): number[];
  add(a: number, b: number): number;
  addDefault: (a: number, b?: number) => number;
  three(n: number, info: TaskInfo, more: number): number;
}>;

pool.run("bare", undefined);
pool.run("plain", 1, { priority: 1 });
pool.run("loose", 1);
pool.run("partial", 1);
pool.run("scaled", 1, { context: { factor: 2 } });
parallelReduce([1], pool.task("fold"), { initial: [], combine: (a, b) => [...a, ...b] });

// @ts-expect-error: its second parameter is not a task's information
pool.run("add", 1);
// @ts-expect-error: likewise
pool.task("addDefault");
// @ts-expect-error: nothing would be passed as its third argument
pool.runOnEach("three", 1);
