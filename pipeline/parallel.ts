import { CancellationToken, ThreadExitError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertInteger,
  assertOptions,
  CANCELLATION,
  checkWait,
  deferred,
  describe,
  optionsOf,
  within,
} from "@interlock/sync/internal";
import { CollectingEnd } from "./stages/ends.ts";
import { openerOf } from "./stages/sources.ts";
import { Run } from "./stages/run.ts";
import { SourceStage } from "./stages/source_stage.ts";
import { type StepKind, type StepSettings, stepSettings } from "./stages/step_settings.ts";
import { PoolStage } from "./pool/pool_stage.ts";
import { Range } from "./pool/range.ts";
import { PLAN, type Plan, PoolTask } from "./pool_task.ts";
import { StageError } from "./stage_error.ts";
import type { Source } from "./types.ts";

/** The options of the parallel loops. */
export interface ParallelOptions {
  /** The most calls at once; the pool's size by default. */
  concurrency?: number;
  /** Ends the loop with its reason, and cancels the tasks' `token`. */
  signal?: AbortSignal | CancellationToken;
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
  const { concurrency } = options;
  return [
    plan,
    stepSettings(kind, { concurrency }, { name: plan.name, concurrency: plan.crew.size }),
  ];
}

/**
 * Calls `task` with each integer from `from` up to, but not including, `to`, in no fixed order.
 * Workers claim the indices themselves, so the range may be of any length. The first failure ends
 * the loop with a `StageError`.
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
  const [{ crew, name, context }, { concurrency }] = prepare("forEach", task, options);
  const { signal } = options;
  checkWait("parallelFor", { signal });

  const count = Math.max(to - from, 0);
  const quotas = crew.quotas(concurrency);
  const range = new Range(crew.board, { task: name, quotas, isStoppable: true, from });
  const token = new CancellationToken();
  const { promise: left, resolve, reject } = deferred<unknown>();
  range.dealer.offer(count);
  crew.accept();
  try {
    const seats = crew.attend(range, { context, token }, (seat, cause) => {
      const index = range.abandonedBy(seat);
      if (index !== undefined) throw new StageError({ stage: name, index, item: index, cause });
    });
    Promise.all(seats).then(resolve, reject);
    await within(left, "parallelFor", { signal });
    if (range.isHalted || range.finished === count) return { completed: !range.isHalted };
    throw new ThreadExitError("Cannot finish parallelFor: a worker died while it took its indices");
  } catch (error) {
    range.halt();
    token[CANCELLATION].cancel(error);
    throw error;
  } finally {
    crew.discharge();
  }
}

/** Calls `task` with each item, in no fixed order. A failure ends the loop with a `StageError`. */
export async function parallelForEach<T>(
  items: Source<T>,
  task: PoolTask<T, unknown>,
  options: WaitOptionsOrSignal<ParallelOptions> = {},
): Promise<LoopResult> {
  options = optionsOf(options);
  const [plan, settings] = prepare("forEach", task, options);
  const source = new SourceStage(new Run({ signal: options.signal }), openerOf(items, "items"));
  const stage = new PoolStage(source, plan, { ...settings, isStoppable: true });
  await new CollectingEnd(stage).done;
  return { completed: !stage.isStopped };
}

/** Gives what `task` makes of each item, in order. A failure ends the loop with a `StageError`. */
export async function parallelMap<T, Out>(
  items: Source<T>,
  task: PoolTask<T, Out>,
  options: WaitOptionsOrSignal<ParallelOptions> = {},
): Promise<Out[]> {
  options = optionsOf(options);
  const [plan, settings] = prepare("map", task, options);
  const source = new SourceStage(new Run({ signal: options.signal }), openerOf(items, "items"));
  // All results are kept anyway, so they are placed by index, and a slow item holds up no other.
  const stage = new PoolStage(source, plan, { ...settings, ordered: false });
  const end = new CollectingEnd(stage, () => stage.lastIndex);
  await end.done;
  return end.items as Out[];
}
