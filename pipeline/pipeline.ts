import { BlockingCollection } from "@interlock/collections";
import { InvalidOperationError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertDuration,
  assertFunction,
  assertInteger,
  assertOptions,
  describe,
  INSPECT,
  type InspectArguments,
  isThenable,
  optionsOf,
  show,
} from "@interlock/sync/internal";
import { BatchStage } from "./stages/batch_stage.ts";
import { fanOut } from "./stages/broadcast.ts";
import { CollectingEnd, IteratingEnd } from "./stages/ends.ts";
import { iteratorOpener, OPENER, openerOf, type ReaderOpener } from "./stages/sources.ts";
import { PlainStage } from "./stages/plain_stage.ts";
import { Run } from "./stages/run.ts";
import { SourceStage } from "./stages/source_stage.ts";
import type { Stage } from "./stages/stage.ts";
import { type StepKind, stepSettings } from "./stages/step_settings.ts";
import { PoolStage } from "./pool/stage/pool_stage.ts";
import { PLAN, PoolTask } from "./pool_task.ts";
import type {
  BatchOptions,
  IntoOptions,
  PipelineOptions,
  PlainStep,
  Source,
  StageOptions,
  StageStats,
  StepInfo,
} from "./types.ts";

const MAX_BRANCHES = 1024;

/** What a stage does to each item. */
export type Step<In, Out> = PlainStep<In, Out> | PoolTask<In, Out>;

/**
 * Starts to describe a run over `source`. Nothing is read until a terminal operation, such as `forEach`.
 *
 * @example
 * ```ts
 * import { pipeline } from "@interlock/pipeline";
 * import { assertEquals } from "@std/assert";
 *
 * const lengths = await pipeline(["a", "", "abc"]).map((word) => word.length).toArray();
 * assertEquals(lengths, [1, 0, 3]);
 * ```
 */
export function pipeline<T>(
  source: Source<T>,
  options: WaitOptionsOrSignal<PipelineOptions> = {},
): Pipeline<T> {
  return new Pipeline(new SourceStage(new Run(optionsOf(options)), openerOf(source, "the source")));
}

/** Returns a source that a pipeline reads by `open`, and that `for await` can read too. */
export function sourceFrom<T>(open: ReaderOpener): AsyncIterable<T> {
  const source = {
    [OPENER]: (): ReaderOpener => open,
    [Symbol.asyncIterator]: (): AsyncIterator<T> => pipeline(source)[Symbol.asyncIterator](),
  };
  return source;
}

/**
 * Items on their way from a source. Each pipeline takes one further stage or one end, and runs
 * once. A failed step ends the run with a `StageError`, and closes the source.
 *
 * @example
 * ```ts
 * import { pipeline } from "@interlock/pipeline";
 * import { assertEquals } from "@std/assert";
 *
 * const written: string[][] = [];
 * await pipeline(["to be", "or not"])
 *   .flatMap((line) => line.split(" "))
 *   .filter((word) => word !== "or")
 *   .batch(2)
 *   .forEach((words) => written.push(words));
 * assertEquals(written, [["to", "be"], ["not"]]);
 * ```
 */
export class Pipeline<T> implements AsyncIterable<T> {
  readonly #stage: Stage;
  #isUsed = false;

  /** Pipelines come from `pipeline`; there is no need to make one. */
  constructor(stage: Stage) {
    this.#stage = stage;
  }

  /** Passes on what `step` returns for each item. */
  map<Out>(step: Step<T, Out>, options?: StageOptions<T>): Pipeline<Out> {
    return new Pipeline(this.#addStep("map", step, options));
  }

  /** Passes on the items that a type guard accepts. */
  filter<Kept extends T>(
    step: (item: T, info: StepInfo) => item is Kept,
    options?: StageOptions<T>,
  ): Pipeline<Kept>;
  /** Passes on the items for which `step` returns a truthy value. */
  filter(step: Step<T, unknown>, options?: StageOptions<T>): Pipeline<T>;
  filter(step: Step<T, unknown>, options?: StageOptions<T>): Pipeline<T> {
    return new Pipeline(this.#addStep("filter", step, options));
  }

  /** Passes on each element of what `step` returns. A plain step's is read only as there is room. */
  flatMap<Out>(
    step: Step<T, Iterable<Out> | AsyncIterable<Out>>,
    options?: StageOptions<T>,
  ): Pipeline<Out> {
    return new Pipeline(this.#addStep("flatMap", step, options));
  }

  /** Passes on arrays of `size` items, or fewer after `maxDelay` and at the end. */
  batch(size: number, options: BatchOptions = {}): Pipeline<T[]> {
    assertInteger(size, "size", [1]);
    assertOptions(options);
    const { maxDelay = Infinity } = options;
    assertDuration(maxDelay, "maxDelay");
    return new Pipeline(new BatchStage(this.#use(), size, maxDelay));
  }

  /**
   * Returns `count` pipelines that each get every item, at the pace of the slowest. The run starts
   * when all have an end. A failure in one ends all, but a `break` ends only its own.
   */
  broadcast(count: number): Pipeline<T>[] {
    assertInteger(count, "count", [1, MAX_BRANCHES]);
    return fanOut(this.#use(), count).map((branch) => new Pipeline(branch));
  }

  /** Runs the pipeline, with `step` as its last stage. */
  async forEach(step: Step<T, unknown>, options?: StageOptions<T>): Promise<void> {
    await new CollectingEnd(this.#addStep("forEach", step, options)).done;
  }

  /** Runs the pipeline, and returns all its items. */
  async toArray(): Promise<T[]> {
    this.#stage.run.refuseAcknowledgements("toArray");
    const end = new CollectingEnd(this.#use());
    await end.done;
    return end.items as T[];
  }

  /** Runs the pipeline, and folds its items, one at a time, into one value. */
  async reduce<Sum>(fn: (sum: Sum, item: T) => Sum | PromiseLike<Sum>, initial: Sum): Promise<Sum> {
    this.#stage.run.refuseAcknowledgements("reduce");
    assertFunction(fn, "fn");
    let sum = initial;
    const keep = (next: Sum): void => void (sum = next);
    await this.forEach((item) => {
      const next = fn(sum, item);
      return isThenable(next) ? next.then(keep) : keep(next);
    }, { name: "reduce" });
    return sum;
  }

  /** Runs the pipeline into `target`, and then completes that, with the error on failure. */
  async into(target: BlockingCollection<T>, options: IntoOptions = {}): Promise<void> {
    this.#stage.run.refuseAcknowledgements("into");
    if (!(target instanceof BlockingCollection)) {
      throw new TypeError(`Cannot run into ${describe(target)}: it must be a BlockingCollection`);
    }
    assertOptions(options);
    const { complete = true } = options;
    const add: PlainStep<T, unknown> = (item, { signal }) =>
      target.tryAdd(item) || target.add(item, { signal });
    const end = new CollectingEnd(this.#addStep("forEach", add, { name: "into" }));
    try {
      await end.done;
    } catch (error) {
      if (complete) target.completeAdding(error ?? new Error("The pipeline failed"));
      throw error;
    }
    if (complete) target.completeAdding();
  }

  /** Runs the pipeline at the pace of the stream's reader. Cancelling the stream ends the run. */
  toReadableStream(): ReadableStream<T> {
    this.#stage.run.refuseAcknowledgements("toReadableStream");
    const items = new IteratingEnd<T>(this.#use());
    let isCancelled = false;
    return new ReadableStream({
      async pull(controller): Promise<void> {
        const { done, value } = await items.next();
        if (isCancelled) return;
        if (done) controller.close();
        else controller.enqueue(value);
      },
      async cancel(): Promise<void> {
        isCancelled = true;
        await items.return();
      },
    }, { highWaterMark: 0 });
  }

  /** Runs the pipeline at the pace of a `for await` loop. Leaving the loop ends the run. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return new IteratingEnd<T>(this.#use());
  }

  /** The counts of each stage of the run, those added after this pipeline too. */
  stats(): StageStats[] {
    return this.#stage.run.stats();
  }

  /** As a source, a pipeline is read by its iterator, and leaves working ahead to its reader. */
  [OPENER](): ReaderOpener {
    // The iterator would acknowledge messages too soon.
    this.#stage.run.refuseAcknowledgements("another pipeline");
    this.#stage.limitReadAhead();
    return iteratorOpener(this);
  }

  /** `"Pipeline"`. It keeps Vue from wrapping a pipeline in a proxy, which would break it. */
  get [Symbol.toStringTag](): string {
    return "Pipeline";
  }

  /** Shows the run's stats. */
  [INSPECT](...runtime: InspectArguments): string {
    return show("Pipeline", this.stats(), runtime);
  }

  #addStep(kind: StepKind, step: Step<T, unknown>, options: StageOptions<T> = {}): Stage {
    if (step instanceof PoolTask) {
      const plan = step[PLAN];
      const settings = stepSettings(kind, options, {
        name: plan.name,
        concurrency: plan.workers.size,
      });
      const upstream = this.#use();
      upstream.limitReadAhead();
      return new PoolStage(upstream, plan, settings);
    }
    if (typeof step !== "function") {
      throw new TypeError(
        `Cannot use ${describe(step)} as a step: it must be a function or come from pool.task`,
      );
    }
    const settings = stepSettings(kind, options, { name: step.name || kind, concurrency: 1 });
    return new PlainStage(this.#use(), step as PlainStep<unknown, unknown>, settings);
  }

  #use(): Stage {
    if (this.#isUsed) {
      throw new InvalidOperationError(
        "Cannot use a pipeline twice: it already has a next stage or an end, " +
          "so use broadcast to give its items to several",
      );
    }
    this.#isUsed = true;
    return this.#stage;
  }
}
