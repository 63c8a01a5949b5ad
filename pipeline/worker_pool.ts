import type { Codec } from "@interlock/collections";
import { specOf } from "@interlock/collections/internal";
import type {
  StopOptions,
  UnknownApi,
  WaitOptions,
  WaitOptionsOrSignal,
  WorkerEntry,
} from "@interlock/sync";
import {
  assertDuration,
  assertFunction,
  assertInteger,
  assertOptions,
  ASYNC_DISPOSE,
  checkWait,
  describe,
  INSPECT,
  type InspectArguments,
  optionsOf,
  show,
} from "@interlock/sync/internal";
import { CallQueue } from "./pool/calls/call_queue.ts";
import { WorkerSet } from "./pool/worker_set.ts";
import { PoolTask } from "./pool_task.ts";
import type { TaskInfo } from "./types.ts";

const MAX_SIZE = 1024;
/** The most calls at once on all workers together. */
const MAX_CALLS = 2 ** 20;

/** The options of {@linkcode WorkerPool.start}. Its `timeout` is 30 s by default. */
export interface WorkerPoolOptions extends WaitOptions {
  /** How many workers; by default, one for each core. */
  size?: number;
  /** How many `run` calls each worker takes at once, for async tasks; 1 by default. */
  concurrency?: number;
  /** With so many calls waiting, one more rejects with `CapacityError`. No limit by default. */
  maxQueue?: number;
  /**
   * A task that is still running so many milliseconds after it was cancelled or timed out has its
   * worker ended and replaced. By default that never happens.
   */
  killAfter?: number;
  /** Gets the error of a worker that crashed outside any task; `console.error` by default. */
  onWorkerError?: (error: unknown) => void;
}

/** What {@linkcode WorkerPool.stats} returns. */
export interface PoolStats {
  /** How many workers the pool has. */
  size: number;
  /** How many of them have a task. */
  busy: number;
  /** How many `run` calls are waiting for a worker. */
  queued: number;
  /** How many `run` calls have returned. */
  completed: number;
  /** How many `run` calls were accepted, and then threw, timed out or were cancelled. */
  failed: number;
}

/** The options of {@linkcode WorkerPool.run}. Its `timeout` includes the time in the queue. */
export interface RunOptions<Context> extends WaitOptions {
  /** Passed to the task as `context`. */
  context?: Context;
  /** Waiting calls start lowest first, and in order among equals; 0 by default. */
  priority?: number;
}

/** The options of {@linkcode WorkerPool.task}. */
export interface TaskOptions<Context> {
  /** Copied once to each worker in each run. It may hold shared objects. */
  context?: Context;
  /** How items are copied; `codec.any` by default. */
  input?: Codec<unknown>;
  /** How results are copied; `codec.any` by default. */
  output?: Codec<unknown>;
}

/** The names of the functions in `Api` that take an item and, if anything more, a `TaskInfo`. */
export type TaskName<Api> =
  & string
  & {
    [Name in keyof Api]: Api[Name] extends
      (item: never, info: TaskInfo<never> & { accumulator: never }) => unknown ? Name
      : never;
  }[keyof Api];

/** The item, context and result types of an exposed function. */
export type TaskTypes<Task> = Task extends (item: infer In, info: infer Info) => infer Out ? {
    item: In;
    context: Info extends { context: infer Context } ? Context : unknown;
    result: Awaited<Out>;
  }
  : never;

/** `Options`, which may be left out unless the task needs a `Context`. */
export type OptionsFor<Options, Context> = undefined extends Context ? [options?: Options]
  : [options: Options & { context: Context }];

/**
 * Workers that run the functions of one module. One that dies is replaced. The pool keeps the
 * process alive until it is closed.
 *
 * @example
 * ```ts
 * import { parallelMap, WorkerPool } from "@interlock/pipeline";
 * import { assertEquals } from "@std/assert";
 *
 * // Any module that calls `expose`.
 * const entry = new URL(
 *   `data:text/javascript,import { expose } from "${import.meta.resolve("@interlock/pipeline")}";` +
 *     "expose({ square: (n) => n * n });",
 * );
 * await using pool = await WorkerPool.start<{ square(n: number): number }>(entry, { size: 2 });
 * assertEquals(await pool.run("square", 3), 9);
 * assertEquals(await parallelMap([1, 2, 3], pool.task("square")), [1, 4, 9]);
 * ```
 */
export class WorkerPool<Api = UnknownApi> implements AsyncDisposable {
  readonly #workers: WorkerSet;
  readonly #calls: CallQueue;

  private constructor(workers: WorkerSet, limits: { concurrency: number; maxQueue: number }) {
    this.#workers = workers;
    this.#calls = new CallQueue(workers, limits);
  }

  /** Starts the workers, and resolves once all have called `expose`. */
  static async start<Api = UnknownApi>(
    entry: WorkerEntry,
    options: WaitOptionsOrSignal<WorkerPoolOptions> = {},
  ): Promise<WorkerPool<Api>> {
    checkWait("WorkerPool.start", options);
    const {
      size = Math.min(coreCount(), MAX_SIZE),
      concurrency = 1,
      maxQueue = Infinity,
      killAfter = Infinity,
      onWorkerError = (error: unknown): void => console.error(error),
      signal,
      timeout,
    } = optionsOf(options);
    assertInteger(size, "size", [1, MAX_SIZE]);
    assertInteger(concurrency, "concurrency", [1, Math.floor(MAX_CALLS / size)]);
    if (maxQueue !== Infinity) assertInteger(maxQueue, "maxQueue", [0]);
    assertDuration(killAfter, "killAfter");
    assertFunction(onWorkerError, "onWorkerError");
    const workers = new WorkerSet(entry, { size, killAfter, onWorkerError });
    await workers.start({ signal, timeout });
    return new WorkerPool(workers, { concurrency, maxQueue });
  }

  /** How many workers it has. */
  get size(): number {
    return this.#workers.size;
  }

  /**
   * Calls one function on the next free worker, with anything that a thread call takes. The item is
   * copied at once if a worker is free, and otherwise when one is about to be. A time-out or signal rejects at once, and cancels the task's `token`.
   */
  run<Name extends TaskName<Api>>(
    name: Name,
    item: TaskTypes<Api[Name]>["item"],
    ...options: OptionsFor<
      WaitOptionsOrSignal<RunOptions<TaskTypes<Api[Name]>["context"]>>,
      TaskTypes<Api[Name]>["context"]
    >
  ): Promise<TaskTypes<Api[Name]>["result"]>;
  run(
    name: string,
    item: unknown,
    options: WaitOptionsOrSignal<RunOptions<unknown>> = {},
  ): Promise<unknown> {
    try {
      assertName(name);
      checkWait("WorkerPool.run", options);
      const { context, priority = 0, signal, timeout } = optionsOf(options);
      assertPriority(priority);
      return this.#calls.run(name, item, { context, priority, signal, timeout });
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Calls one function once on every worker, ahead of any waiting calls, and returns the results. A
   * worker that later replaces one does not run it.
   */
  runOnEach<Name extends TaskName<Api>>(
    name: Name,
    item: TaskTypes<Api[Name]>["item"],
    ...options: OptionsFor<
      WaitOptionsOrSignal<Omit<RunOptions<TaskTypes<Api[Name]>["context"]>, "priority">>,
      TaskTypes<Api[Name]>["context"]
    >
  ): Promise<TaskTypes<Api[Name]>["result"][]>;
  async runOnEach(
    name: string,
    item: unknown,
    options: WaitOptionsOrSignal<RunOptions<unknown>> = {},
  ): Promise<unknown[]> {
    assertName(name);
    checkWait("WorkerPool.runOnEach", options);
    const { context, signal, timeout } = optionsOf(options);
    const calls = this.#workers.slots.map((_, worker) =>
      this.#calls.run(name, item, { context, signal, timeout, worker })
    );
    return await Promise.all(calls);
  }

  /** Returns how busy the pool is, and counts of its `run` calls. */
  stats(): PoolStats {
    const { busy, queued } = this.#calls.load();
    const { completed, failed } = this.#calls;
    return { size: this.size, busy, queued, completed, failed };
  }

  /** Makes a step, for a pipeline or a parallel loop, of one of the workers' functions. */
  task<Name extends TaskName<Api>>(
    name: Name,
    ...options: OptionsFor<
      TaskOptions<TaskTypes<Api[Name]>["context"]>,
      TaskTypes<Api[Name]>["context"]
    >
  ): PoolTask<TaskTypes<Api[Name]>["item"], TaskTypes<Api[Name]>["result"]>;
  task(name: string, options: TaskOptions<unknown> = {}): PoolTask<unknown, unknown> {
    assertName(name);
    assertOptions(options);
    const { context } = options;
    const input = options.input === undefined ? undefined : specOf(options.input, "input");
    const output = specOf(options.output, "output");
    return new PoolTask({ workers: this.#workers, name, context, input, output });
  }

  /**
   * Refuses new work, waits for the calls and runs that it has accepted, and stops the workers.
   * `timeout` is for that last step, in which cancelled tasks must end.
   */
  async close(options: StopOptions = {}): Promise<void> {
    assertOptions(options);
    if (options.timeout !== undefined) assertDuration(options.timeout, "timeout");
    await this.#workers.drain();
    this.#calls.close();
    await this.#workers.stop(options);
  }

  /**
   * Rejects all accepted work with `ThreadExitError` and ends the workers, without waiting for their
   * tasks. The process can then exit. On Deno a task that is computing runs on until it returns.
   */
  terminate(): Promise<void> {
    this.#workers.terminate();
    return Promise.resolve();
  }

  /** Calls `close`. */
  [ASYNC_DISPOSE](): Promise<void> {
    return this.close();
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "WorkerPool";
  }

  /** Shows the pool's state. */
  [INSPECT](...runtime: InspectArguments): string {
    return show("WorkerPool", { size: this.size, isClosed: this.#workers.isClosed }, runtime);
  }
}

function assertName(name: unknown): void {
  if (typeof name === "string") return;
  throw new TypeError(`Cannot use ${describe(name)} as a task's name: it must be a string`);
}

function assertPriority(priority: unknown): void {
  if (typeof priority === "number" && !Number.isNaN(priority)) return;
  const Failure = typeof priority === "number" ? RangeError : TypeError;
  throw new Failure(`Cannot use ${describe(priority)} as priority: it must be a number`);
}

function coreCount(): number {
  const scope = globalThis as {
    navigator?: { hardwareConcurrency?: number };
    process?: { getBuiltinModule?(name: string): { availableParallelism(): number } };
  };
  // Node 20 has no `navigator`. Deno is slow to load `process`, when that is first read.
  return scope.navigator?.hardwareConcurrency ??
    scope.process?.getBuiltinModule?.("node:os").availableParallelism() ?? 1;
}
