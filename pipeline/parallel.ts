import type { CancellationToken, WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  assertInteger,
  assertOptions,
  checkWait,
  describe,
  optionsOf,
} from "@interlock/sync/internal";
import { runItemLoop } from "./loops/item_loop.ts";
import { runRangeLoop } from "./loops/range_loop.ts";
import { PLAN, type Plan, PoolTask } from "./pool_task.ts";
import { type StepKind, type StepSettings, stepSettings } from "./stages/step_settings.ts";
import type { Source } from "./types.ts";

/** The options of the parallel loops. */
export interface ParallelOptions {
  /** The most calls at once; the pool's size by default. */
  concurrency?: number;
  /** Ends the loop at once with its reason, and cancels the tasks' `token`. */
  signal?: AbortSignal | CancellationToken;
}

/** The options of {@linkcode parallelReduce}. */
export interface ParallelReduceOptions<Accumulator> extends ParallelOptions {
  /** Each worker starts from its own copy, so it must be neutral to `combine`, as 0 is to a sum. */
  initial: Accumulator;
  /** Merges two workers' accumulators, on the calling thread. It may change and return either. */
  combine(a: Accumulator, b: Accumulator): Accumulator;
}

/** How a loop that did not fail has ended. */
export interface LoopResult {
  /** False if a task called `stop()`. */
  completed: boolean;
}

function prepare(kind: StepKind, task: unknown, options: ParallelOptions): [Plan, StepSettings] {
  if (!(task instanceof PoolTask)) {
    throw new TypeError(`Cannot use ${describe(task)} as task: it must come from pool.task`);
  }
  assertOptions(options);
  const plan = task[PLAN];
  const defaults = { name: plan.name, concurrency: plan.workers.size };
  return [plan, stepSettings(kind, { concurrency: options.concurrency }, defaults)];
}

/**
 * Calls `task` with each integer from `from` up to, but not including, `to`, in no fixed order.
 * Workers claim the indices themselves, so the range may be of any length. The first failure ends
 * the loop with a `StageError`, once the calls that are running have ended.
 */
export async function parallelFor(
  from: number,
  to: number,
  task: PoolTask<number, unknown>,
  options: WaitOptionsOrSignal<ParallelOptions> = {},
): Promise<LoopResult> {
  options = optionsOf(options);
  const safe = Number.MAX_SAFE_INTEGER;
  assertInteger(from, "from", [-safe, safe]);
  assertInteger(to, "to", [-safe, Math.min(safe, from + safe)]);
  const [plan, { concurrency }] = prepare("forEach", task, options);
  const { signal } = options;
  checkWait("parallelFor", { signal });
  const count = Math.max(to - from, 0);
  return { completed: await runRangeLoop(plan, { from, count, concurrency, signal }) };
}

/** Calls `task` with each item, in no fixed order. A failure ends it as it ends `parallelFor`. */
export async function parallelForEach<T>(
  items: Source<T>,
  task: PoolTask<T, unknown>,
  options: WaitOptionsOrSignal<ParallelOptions> = {},
): Promise<LoopResult> {
  options = optionsOf(options);
  const [plan, settings] = prepare("forEach", task, options);
  const loop = { signal: options.signal, isStoppable: true };
  const { isStopped } = await runItemLoop(items, plan, { ...settings, loop });
  return { completed: !isStopped };
}

/** Returns what `task` makes of each item, in order. A failure ends it as it ends `parallelFor`. */
export async function parallelMap<T, Out>(
  items: Source<T>,
  task: PoolTask<T, Out>,
  options: WaitOptionsOrSignal<ParallelOptions> = {},
): Promise<Out[]> {
  options = optionsOf(options);
  const [plan, settings] = prepare("map", task, options);
  const loop = { signal: options.signal };
  const { results } = await runItemLoop(items, plan, { ...settings, loop });
  return results as Out[];
}

/**
 * Folds the items into one value, in no fixed order. The task finds its worker's `accumulator` in its
 * second argument, and returns the next one. That stays in the worker, uncopied, until the end, when
 * `combine` merges the workers' accumulators. With no items it returns `initial`.
 *
 * @example
 * ```ts
 * import { parallelReduce, WorkerPool } from "@interlock/pipeline";
 * import { assertEquals } from "@std/assert";
 *
 * const entry = new URL(
 *   `data:text/javascript,import { expose } from "${import.meta.resolve("@interlock/pipeline")}";` +
 *     "expose({ addSquare: (n, { accumulator }) => accumulator + n * n });",
 * );
 * await using pool = await WorkerPool.start<{ addSquare(n: number): number }>(entry, { size: 2 });
 * const sum = await parallelReduce([1, 2, 3], pool.task("addSquare"), {
 *   initial: 0,
 *   combine: (a, b) => a + b,
 * });
 * assertEquals(sum, 14);
 * ```
 */
export async function parallelReduce<T, Accumulator>(
  items: Source<T>,
  task: PoolTask<T, Accumulator>,
  options: ParallelReduceOptions<NoInfer<Accumulator>>,
): Promise<Accumulator> {
  const [plan, settings] = prepare("forEach", task, options);
  const { initial, combine, signal } = options;
  assertFunction(combine, "combine");
  const concurrency = Math.min(settings.concurrency, plan.workers.size);
  const loop = { signal, initial, isReducing: true };
  const result = await runItemLoop(items, plan, { ...settings, concurrency, loop });
  const accumulators = result.accumulators as Accumulator[];
  return accumulators.length === 0 ? initial : accumulators.reduce((a, b) => combine(a, b));
}
