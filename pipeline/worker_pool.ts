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
  assertInteger,
  assertOptions,
  checkWait,
  describe,
  INSPECT,
  type InspectArguments,
  optionsOf,
  show,
} from "@interlock/sync/internal";
import { CallQueue } from "./pool/call_queue.ts";
import { Crew } from "./pool/crew.ts";
import { PoolTask } from "./pool_task.ts";

const MAX_SIZE = 1024;

/** The options of {@linkcode WorkerPool.start}. Its `timeout` is 30 s by default. */
export interface WorkerPoolOptions extends WaitOptions {
  /** How many workers; by default, one for each core. */
  size?: number;
}

/** The options of {@linkcode WorkerPool.run}. Its `timeout` includes the time in the queue. */
export interface RunOptions<Context> extends WaitOptions {
  /** Given to the task as `context`. */
  context?: Context;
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

/** The names of the functions in `Api`. */
export type TaskName<Api> =
  & string
  & { [Name in keyof Api]: Api[Name] extends (...args: never[]) => unknown ? Name : never }[
    keyof Api
  ];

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
  readonly #crew: Crew;
  readonly #calls: CallQueue;

  private constructor(crew: Crew) {
    this.#crew = crew;
    this.#calls = new CallQueue(crew);
  }

  /** Starts the workers, and resolves once all have called `expose`. */
  static async start<Api = UnknownApi>(
    entry: WorkerEntry,
    options: WaitOptionsOrSignal<WorkerPoolOptions> = {},
  ): Promise<WorkerPool<Api>> {
    checkWait("WorkerPool.start", options);
    const { size = Math.min(coreCount(), MAX_SIZE), signal, timeout } = optionsOf(options);
    assertInteger(size, "size", [1, MAX_SIZE]);
    const crew = new Crew(entry, size);
    await crew.hire({ signal, timeout });
    return new WorkerPool(crew);
  }

  /** How many workers it has. */
  get size(): number {
    return this.#crew.size;
  }

  /**
   * Calls one function on the next free worker, with anything that a thread call takes. The item is
   * copied only then. A time-out or signal rejects at once, and cancels the task's `token`.
   */
  run<Name extends TaskName<Api>>(
    name: Name,
    item: TaskTypes<Api[Name]>["item"],
    ...options: OptionsFor<
      WaitOptionsOrSignal<RunOptions<TaskTypes<Api[Name]>["context"]>>,
      TaskTypes<Api[Name]>["context"]
    >
  ): Promise<TaskTypes<Api[Name]>["result"]>;
  async run(
    name: string,
    item: unknown,
    options: WaitOptionsOrSignal<RunOptions<unknown>> = {},
  ): Promise<unknown> {
    assertName(name);
    checkWait("WorkerPool.run", options);
    return await this.#calls.run(name, item, optionsOf(options));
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
    const input = options.input === undefined ? undefined : specOf(options.input, "input");
    const output = specOf(options.output, "output");
    return new PoolTask({ crew: this.#crew, name, context: options.context, input, output });
  }

  /**
   * Refuses new work, waits for the calls and runs that it has accepted, and stops the workers.
   * `timeout` is for that last step, in which cancelled tasks must end.
   */
  async close(options: StopOptions = {}): Promise<void> {
    assertOptions(options);
    if (options.timeout !== undefined) assertDuration(options.timeout, "timeout");
    await this.#crew.close(options);
  }

  /** Calls `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Shows the pool's state. */
  [INSPECT](...runtime: InspectArguments): string {
    return show("WorkerPool", { size: this.size, isClosed: this.#crew.isClosed }, runtime);
  }
}

function assertName(name: unknown): void {
  if (typeof name === "string") return;
  throw new TypeError(`Cannot use ${describe(name)} as a task's name: it must be a string`);
}

function coreCount(): number {
  const { navigator, process } = globalThis as {
    navigator?: { hardwareConcurrency?: number };
    process?: { getBuiltinModule?(name: string): { availableParallelism(): number } };
  };
  // Node 20 has no `navigator`.
  return navigator?.hardwareConcurrency ??
    process?.getBuiltinModule?.("node:os").availableParallelism() ?? 1;
}
