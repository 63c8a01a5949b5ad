import type { CancellationToken } from "@interlock/sync";

/** Where items come from. A `BlockingCollection` is an async iterable. */
export type Source<T> = Iterable<T> | AsyncIterable<T> | ReadableStream<T>;

/** The options of a whole run. */
export interface PipelineOptions {
  /** Ends the run with its reason. */
  signal?: AbortSignal | CancellationToken;
  /** Gets the run's `stats()` about ten times a second while items move, and once at the end. */
  onProgress?: (stats: StageStats[]) => void;
}

/** What became of the items that one stage has taken. The other counts add up to `received`. */
export interface StageStats {
  /** The stage's name. */
  name: string;
  /** Taken from the stage before. */
  received: number;
  /** Passed on, filtered out or, at an end, handled. */
  completed: number;
  /** Reported to `onError`, or by the run's `StageError`. */
  failed: number;
  /** In flight when the run ended early. */
  cancelled: number;
  /** Queued, being worked on, or waiting for room in the next stage. */
  inFlight: number;
}

/** What a plain step gets beside its item. */
export interface StepInfo {
  /** The item's place among those that the stage has received, from 0. */
  index: number;
  /** Aborted when the run ends early, or this try has timed out. */
  signal: AbortSignal;
}

/** A step that runs on the pipeline's own thread. */
export type PlainStep<In, Out> = (item: In, info: StepInfo) => Out | PromiseLike<Out>;

/** The options of a stage that has a step. */
export interface StageOptions<In> {
  /** Names the stage in stats and errors. By default the task's or function's name. */
  name?: string;
  /** The most items in flight, waiting results included; 1,024 by default. */
  capacity?: number;
  /** The most calls at once. By default the pool's size, or 1 for a plain function. */
  concurrency?: number;
  /** Whether results keep the order of their items; true by default. */
  ordered?: boolean;
  /** How many more times to try an item that failed; 0 by default. */
  retries?: number;
  /** Milliseconds between a failed try and the next, or a function of that try's number from 1. */
  retryDelay?: number | ((tryNumber: number) => number);
  /** Milliseconds until a try fails with a `TimeoutError`, and its `signal` or `token` fires. */
  timeout?: number;
  /** Gets what an item's last try threw. The run goes on without the item, unless this throws. */
  onError?: (error: unknown, item: In) => unknown;
}

/** The options of `batch`. */
export interface BatchOptions {
  /** Milliseconds from a batch's first item until it goes on unfilled. By default it never does. */
  maxDelay?: number;
}

/** The options of `into`. */
export interface IntoOptions {
  /** Whether to complete the collection at the end, with the error if any; true by default. */
  complete?: boolean;
}

/** What a pool task gets beside its item. */
export interface TaskInfo<Context = undefined> {
  /** This worker's copy of the `context` option. Shared objects in it are live. */
  context: Context;
  /** The item's place in its stage or loop. In `parallelFor` it is the item; in `run`, 0. */
  index: number;
  /** Cancelled when the result is no longer wanted. */
  token: CancellationToken;
  /** Lets `parallelFor` or `parallelForEach` start no more items. Elsewhere it throws. */
  stop(): void;
}
