import { InvalidOperationError } from "@interlock/sync";
import type { TaskInfo } from "../../types.ts";

/** An exposed function. */
export type Task = (item: unknown, info: TaskInfo<unknown>) => unknown;

/** One try of an item. */
export interface Invocation {
  task: Task;
  item: unknown;
  info: TaskInfo<unknown>;
}

/** Where one worker gets a job's items, and puts their results. */
export interface WorkSource {
  /** The most items that this worker may have in flight. */
  readonly limit: number;
  /** Whether `claim` might return a ticket. */
  readonly hasOffer: boolean;
  /** What the worker answers with when it leaves the job. */
  readonly answer?: unknown;
  /** Returns the ticket of an item, or `NO_TICKET`. It may reserve up to `blockSize` items. */
  claim(permit: number, blockSize: number): number;
  /** It may throw, as the item's failure. */
  open(ticket: number): Invocation;
  /** Readies a result for `commit`, and writes no shared memory. It may throw or return a promise. */
  encode(result: unknown): unknown;
  /** Ends the item. It may throw, as the item's failure. */
  commit(ticket: number, encoded: unknown): void;
  /** Ends the try, and tells whether the permit is still this worker's. A throw ends the job. */
  fail(ticket: number, error: unknown): boolean;
  /** The worker has given back a permit. */
  rest(): void;
}

/** A task's `stop` where there is no loop to stop. */
export function refuseStop(): never {
  throw new InvalidOperationError("Cannot stop: only parallelFor and parallelForEach can be");
}

/** Has `info.token` made when it is first read, since most tasks never read it. */
export function setLazyToken(info: TaskInfo<unknown>, create: () => TaskInfo["token"]): void {
  let token: TaskInfo["token"] | undefined;
  Object.defineProperty(info, "token", { get: () => token ??= create() });
}
