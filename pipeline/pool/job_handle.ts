import type { CancellationToken, ThreadExitError } from "@interlock/sync";
import { CANCELLATION, deferred, isToken } from "@interlock/sync/internal";
import type { Interruption } from "../stages/run.ts";
import { Halt, type Job, Progress } from "./job.ts";
import { createPoolToken, type JobContext, type Notice } from "./protocol.ts";
import type { QueuedJob, WorkerSet } from "./worker_set.ts";

/** After this many workers in a row have died of nothing else, a message is to blame. */
export const MOST_DEATHS_ON_ARRIVAL = 5;

/** Whoever feeds a job and takes its results: the call queue, a stage, or `parallelFor`. */
export interface JobOwner {
  /** A worker may have posted a result, or left the job at rest. It must not throw. */
  poll(): void;
  /** The job cannot go on. The owner ends it. */
  fail(error: unknown): void;
  /** A worker is gone. The permits that it held are freed afterwards, unless taken over. */
  recover(worker: number, error: ThreadExitError): void;
  /** A new worker has been told of the job. */
  onAnnounced?(worker: number): void;
  /** A worker could not be replaced. Without this, the job fails. */
  failToStart?(worker: number, error: unknown): void;
  onNotice?(notice: Notice, value: unknown, isError: boolean): void;
}

/** What a job's tasks get from their caller. */
export interface JobInput {
  context?: unknown;
  signal?: AbortSignal | CancellationToken;
  initial?: unknown;
}

/**
 * The pool's side of a job: it announces the job, cancels it, deals with the deaths of its workers
 * and finds out when it is at rest. It waits for no worker that has nothing of the job's.
 */
export class JobHandle implements QueuedJob {
  readonly job: Job;
  /** Resolves once the job has ended, no item is in flight, and any accumulators have arrived. */
  readonly done: Promise<void>;
  /** By worker. */
  readonly accumulators: Map<number, unknown> = new Map();
  /** Why the job ended early, or why an accumulator was lost after its end. */
  interruption: Interruption | undefined;
  isActive = true;
  readonly #workers: WorkerSet;
  readonly #owner: JobOwner;
  readonly #token: CancellationToken;
  readonly #context: JobContext;
  readonly #done = deferred();
  readonly #deathsOnArrival = new Map<number, number>();
  /** For each try that has timed out and is still running, the function that spares its worker. */
  readonly #overdue = new Map<number, { worker: number; spare: () => void }>();
  #cancelKill: (() => void) | undefined;
  #isDone = false;

  /** Adds the job to the queue. */
  constructor(workers: WorkerSet, job: Job, { owner, ...input }: { owner: JobOwner } & JobInput) {
    const { context, signal, initial } = input;
    this.job = job;
    this.done = this.#done.promise;
    this.#workers = workers;
    this.#owner = owner;
    this.#token = createPoolToken();
    this.#context = {
      context,
      initial,
      token: { handle: this.#token.handle },
      signal: isToken(signal) ? signal as CancellationToken : undefined,
    };
    workers.add(this);
    for (let worker = 0; worker < workers.size; worker++) this.#send(worker);
  }

  get isCancelled(): boolean {
    return this.interruption !== undefined;
  }

  /** Lets no more items start. With an `interruption`, those in flight are cancelled too. */
  end(interruption: Interruption | undefined): void {
    if (!this.isActive) return;
    this.isActive = false;
    this.interruption ??= interruption;
    const { job } = this;
    // A task that its token ends must not make room for another item.
    if (interruption) job.halt(Halt.cancelling);
    // Before the end, so that a worker which leaves knows whether its accumulator is wanted.
    if (interruption) this.#token[CANCELLATION].cancel(interruption.reason);
    else this.#token[CANCELLATION].finalize();
    job.halt(Halt.ended);
    if (this.#check()) return;
    if (interruption) this.#cancelKill = this.#workers.killLater(() => job.permits.holders());
  }

  poll(): void {
    if (this.isActive) this.#owner.poll();
    else this.#check();
  }

  /** Has a try that timed out cost its worker's life, unless it ends within `killAfter`. */
  watchOverdue(id: number, worker: number): void {
    if (this.#workers.killAfter === Infinity) return;
    const spare = this.#workers.killLater(() => [worker]);
    this.#overdue.set(id, { worker, spare });
  }

  announce(worker: number): void {
    if (!this.isActive) return;
    this.#send(worker);
    this.#owner.onAnnounced?.(worker);
  }

  onNotice(notice: Notice, value: unknown, isError: boolean): void {
    const [, kind, id] = notice;
    if (kind === "ended") this.#forgetOverdue(id);
    else this.#owner.onNotice?.(notice, value, isError);
  }

  recover(
    worker: number,
    { error, isSuspect }: { error: ThreadExitError; isSuspect: boolean },
  ): void {
    const { job } = this;
    if (this.isActive) this.#owner.recover(worker, error);
    for (const permit of job.permits.heldBy(worker)) {
      job.permits.takeOver(permit);
      job.permits.release(permit);
    }
    if (this.#isAccumulatorOwedBy(worker)) this.#fail(error);
    if (this.isActive) job.setProgress(worker, Progress.unread);
    for (const [id, overdue] of this.#overdue) {
      if (overdue.worker === worker) this.#forgetOverdue(id);
    }

    const deaths = isSuspect ? (this.#deathsOnArrival.get(worker) ?? 0) + 1 : 0;
    this.#deathsOnArrival.set(worker, deaths % MOST_DEATHS_ON_ARRIVAL);
    if (deaths === MOST_DEATHS_ON_ARRIVAL) this.failToStart(worker, error);
    job.state.results.notify();
  }

  failToStart(worker: number, error: unknown): void {
    if (!this.isActive) return;
    if (this.#owner.failToStart) this.#owner.failToStart(worker, error);
    else this.#owner.fail(error);
  }

  terminate(error: ThreadExitError): void {
    this.#fail(error);
    this.end({ reason: error });
    for (const id of this.#overdue.keys()) this.#forgetOverdue(id);
    this.#check();
  }

  #send(worker: number): void {
    this.#workers.slots[worker].send(["job", this.job.descriptor, this.#context], {
      onReply: (accumulator) => {
        if (!this.#isAccumulatorOwedBy(worker)) return;
        this.accumulators.set(worker, accumulator);
        this.job.state.results.notify();
      },
      onError: (error) => this.#fail(error),
    });
  }

  #fail(error: unknown): void {
    if (this.isActive) return this.#owner.fail(error);
    if (this.#isDone) return;
    this.interruption ??= { reason: error };
    this.job.state.results.notify();
  }

  #isAccumulatorOwedBy(worker: number): boolean {
    return !this.isCancelled && !this.accumulators.has(worker) &&
      this.job.progressOf(worker) === Progress.accumulating;
  }

  /** Tells whether the job that has ended is done. */
  #check(): boolean {
    const { slots, isTerminated } = this.#workers;
    this.#isDone ||= isTerminated ||
      this.job.permits.isAtRest && !slots.some((_, worker) => this.#isAccumulatorOwedBy(worker));
    if (!this.#isDone) return false;
    this.#cancelKill?.();
    this.#done.resolve();
    this.#leaveQueueIfDone();
    return true;
  }

  #forgetOverdue(id: number): void {
    this.#overdue.get(id)?.spare();
    this.#overdue.delete(id);
    this.#leaveQueueIfDone();
  }

  #leaveQueueIfDone(): void {
    if (this.#isDone && this.#overdue.size === 0) this.#workers.remove(this);
  }
}
