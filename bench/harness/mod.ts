/**
 * The benchmark harness. `deno task bench` runs every file in `bench/suites/`, each in a process of
 * its own, so a new benchmark is a new file that exports a list of cases:
 *
 *     // suites/mutex.ts
 *     import { compare, measure, threads } from "../harness/mod.ts";
 *     import type { api } from "../workers/mutex.ts";
 *
 *     export default [
 *       compare("contended", {
 *         expected: (count) => count,            // every run's result must equal this
 *         step: 2,                               // `count` is a multiple of it
 *         async setup({ defer }) {               // once, untimed; `defer(fn)` cleans up
 *           const team = await threads<typeof api>("mutex.ts", 2);
 *           return [
 *             {                                  // the first contender is ours
 *               name: "Mutex",
 *               async run(count, timer) {        // does `count` operations
 *                 const [mutex, total] = [new Mutex(), new AtomicInt32()];
 *                 await timer.together(team.map((t) => t.increment(mutex, total, count / 2)));
 *                 return total.load();
 *               },
 *             },
 *             { name: "bare lock", target: 0.9, run: ... },  // ours should reach 0.9x its speed
 *           ];
 *         },
 *       }),
 *       measure("longest wait", () => [{ label: "Mutex", value: 3.2, unit: "ms" }]),
 *     ];
 *
 *     // workers/mutex.ts
 *     import { serve } from "../harness/worker.ts";
 *     export const api = serve({ increment(mutex: Mutex, total: AtomicInt32, n: number) { ... } });
 *
 * The harness picks each contender's `count` so that a round takes about 0.1 s. All of `run` is
 * timed, unless it calls `timer.time` or `timer.together`: then only those calls are. Use `node:`
 * APIs and no `Deno.*`, so that the same suites run on Node and Bun.
 *
 * @module
 */

export { compare, type Comparison, type Contender, type Scope, type Timer } from "./compare.ts";
export { withGeometricMean } from "./geometric_mean.ts";
export { collectGarbage, heapBytes, measure, skip } from "./measure.ts";
export { plainWorker } from "./plain_worker.ts";
export { randomIntegers } from "./random.ts";
export type { Case, Figure } from "./results.ts";
export { median, percentile } from "./statistics.ts";
export { type Job, type Member, threads, together } from "./threads.ts";
