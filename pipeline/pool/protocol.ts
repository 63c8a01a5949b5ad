// The messages between a pool and its workers. They carry only what shared memory cannot.

import { CancellationToken } from "@interlock/sync";
import { CANCELLATION, type Parcel } from "@interlock/sync/internal";
import type { JobDescriptor } from "./job.ts";
import type { PoolState } from "./pool_state.ts";

/** What a worker needs, beside a job's memory, to do its part. */
export interface JobContext {
  context?: unknown;
  /** Cancelled when the job ends early. It is plain data, which is much cheaper to send. */
  token: Pick<CancellationToken, "handle">;
  /** The caller's own token, which workers follow without the help of the caller's thread. */
  signal?: CancellationToken;
  /** The first accumulator of a reducing job. */
  initial?: unknown;
}

/**
 * A token that stays cancellable until the pool finalizes it. A plain new one would be finalized when
 * it is collected, although its `signal` may be in use.
 */
export function createPoolToken(): CancellationToken {
  const token = new CancellationToken();
  token[CANCELLATION].isCancellableElsewhere = true;
  return token;
}

/** All that a call is made of. */
export type CallArguments = [task: string, item: unknown, context: unknown];

/**
 * From the pool. A worker does no work before `start`, which follows the jobs that were there when
 * it joined: so if it dies with one of those unread, no other job's task was the cause.
 *
 * A `job` is answered when the worker leaves it, with its accumulator if it has one.
 * A `call` fills a slot that the worker has reserved, or with no arguments tells it to let that go.
 */
export type Request =
  | [verb: "join", state: PoolState, worker: number, generation: number | undefined]
  | [verb: "start"]
  | [verb: "job", job: JobDescriptor, context: JobContext]
  | [verb: "call", slot: number, call: CallArguments | undefined]
  | [verb: "snapshot", slot: number, call: Parcel];

/**
 * From a worker, beside a value: a call's `result` or error, the `token` that a call's task has asked
 * for, or the news that a try which had timed out has `ended`. `id` is the call's or the try's.
 */
export type Notice = [job: number, kind: "result" | "token" | "ended", id: number];

/** The FLAGS of a call's slot. Only the last two are set after it was opened. */
export const CallFlag = {
  hasContext: 1,
  byMessage: 2,
  cancellable: 4,
  cancelled: 8,
  timedOut: 16,
} as const;

/** How far a worker has come with a call. A slot's mark holds this and the worker. */
export const CallPhase = { reserved: 0, started: 1, answered: 2 } as const;

const PHASE_BITS = 2;

export function callMark(worker: number, phase: number): number {
  return worker << PHASE_BITS | phase;
}

/** Negative if no worker has the call. */
export function workerOfMark(mark: number): number {
  return mark >> PHASE_BITS;
}

/** A call whose argument or result has more words than this (4 MiB) goes by message. */
export const LARGEST_CALL = 2 ** 20;
