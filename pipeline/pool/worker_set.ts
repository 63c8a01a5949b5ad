import {
  InvalidOperationError,
  type StopOptions,
  ThreadExitError,
  type WaitOptions,
  type WorkerEntry,
} from "@interlock/sync";
import { type Deferred, deferred, park, startTimer } from "@interlock/sync/internal";
import { type Job, Progress } from "./job.ts";
import { PoolState } from "./pool_state.ts";
import type { Notice } from "./protocol.ts";
import { type SlotOwner, type WorkerExit, WorkerSlot } from "./worker_slot.ts";

/** So many rings of ended stages are kept for the next, each of up to `LARGEST_SPARE_RING` bytes. */
const SPARE_RINGS = 16;
const LARGEST_SPARE_RING = 2 ** 20;

/** A pool's options, checked and filled in. */
export interface PoolSettings {
  size: number;
  killAfter: number;
  onWorkerError(error: unknown): void;
}

/** A job in the queue, as the worker set sees it. */
export interface QueuedJob {
  readonly job: Job;
  /** Whether it still needs workers. */
  readonly isActive: boolean;
  /** Whether it ended early, so that its items in flight are no longer wanted. */
  readonly isCancelled: boolean;
  /** Looks at shared memory, which a worker may have changed. */
  poll(): void;
  announce(worker: number): void;
  onNotice(notice: Notice, value: unknown, isError: boolean): void;
  /** `isSuspect` says that the worker may have died of reading this job's announcement. */
  recover(worker: number, exit: { error: ThreadExitError; isSuspect: boolean }): void;
  /** A worker could not be replaced. */
  failToStart(worker: number, error: unknown): void;
  terminate(error: ThreadExitError): void;
}

/**
 * A pool's workers and its queue of jobs. A worker that ends is replaced as soon as there is work,
 * and no sooner, so a module that keeps crashing does not keep a core busy.
 *
 * @internal
 */
export class WorkerSet implements SlotOwner {
  readonly entry: WorkerEntry;
  readonly size: number;
  readonly killAfter: number;
  readonly state: PoolState;
  readonly slots: WorkerSlot[];
  /**
   * Oldest first. A job stays until none of its items is running. A `Map` would keep those that it
   * has deleted from being collected young.
   */
  jobs: readonly QueuedJob[] = [];
  readonly #onWorkerError: (error: unknown) => void;
  readonly #spareRings: SharedArrayBuffer[] = [];
  /** Gives up on the workers that are starting. */
  readonly #termination = new AbortController();
  #accepted = 0;
  #drained: Deferred<void> | undefined;
  #hasEmptySlot = false;

  constructor(entry: WorkerEntry, { size, killAfter, onWorkerError }: PoolSettings) {
    this.entry = entry;
    this.size = size;
    this.killAfter = killAfter;
    this.state = new PoolState(size);
    this.slots = Array.from({ length: size }, (_, worker) => new WorkerSlot(this, worker));
    this.#onWorkerError = onWorkerError;
  }

  get isClosed(): boolean {
    return this.#drained !== undefined;
  }

  /** Starts all workers, or none. */
  async start(options: WaitOptions): Promise<void> {
    try {
      await Promise.all(this.slots.map((slot) => slot.start(options)));
    } catch (error) {
      await this.drain();
      await this.stop().catch(() => {});
      throw error;
    }
  }

  /** Counts a call or a run, which `drain` waits for until it is `finish`ed. */
  accept(): void {
    if (this.isClosed) throw new InvalidOperationError("Cannot start the work: the pool is closed");
    this.#accepted++;
    if (this.#hasEmptySlot) this.#replaceWorkers();
  }

  finish(): void {
    if (--this.#accepted === 0) this.#drained?.resolve();
  }

  add(job: QueuedJob): void {
    this.jobs = [...this.jobs, job];
    if (this.jobs.length === 1) this.#listen();
  }

  remove(job: QueuedJob): void {
    this.jobs = this.jobs.filter((each) => each !== job);
    // Ends the wait.
    if (this.jobs.length === 0) this.state.results.notify();
  }

  /** The workers that have an item of a stage or loop in flight. */
  workersInStages(): Set<number> {
    const workers = new Set<number>();
    for (const { job, isActive, isCancelled } of this.jobs) {
      if (job.settings.source === "calls" || !isActive && !isCancelled) continue;
      for (const worker of job.permits.holders()) workers.add(worker);
    }
    return workers;
  }

  /**
   * After `killAfter`, gives up on the workers that `stillRunning` then returns. Returns the
   * function that calls that off.
   */
  killLater(stillRunning: () => Iterable<number>): () => void {
    if (this.killAfter === Infinity) return () => {};
    const kill = (): void => {
      const fate =
        `was killed, since a task ran on for ${this.killAfter} ms after it was cancelled`;
      for (const worker of stillRunning()) this.slots[worker].abandon(fate);
    };
    // The worker itself keeps the process alive, for as long as there is anything to kill.
    return startTimer(this.killAfter, kill, { keepAlive: false });
  }

  /** Zeroed memory for a slot ring. Workers collect what they were sent too lazily to make it anew. */
  rentRing(bytes: number): SharedArrayBuffer {
    const index = this.#spareRings.findLastIndex(({ byteLength }) => byteLength === bytes);
    return index < 0 ? new SharedArrayBuffer(bytes) : this.#spareRings.splice(index, 1)[0];
  }

  returnRing(ring: SharedArrayBuffer): void {
    if (ring.byteLength > LARGEST_SPARE_RING) return;
    if (this.#spareRings.push(ring) > SPARE_RINGS) this.#spareRings.shift();
  }

  /** Refuses new work, and waits for what was accepted. */
  async drain(): Promise<void> {
    this.#drained ??= deferred();
    if (this.#accepted > 0) await this.#drained.promise;
  }

  async stop(options?: StopOptions): Promise<void> {
    await Promise.all(this.slots.map((slot) => slot.stop(options)));
  }

  terminate(): void {
    const error = new ThreadExitError("Cannot finish the work: the pool was terminated");
    (this.#drained ??= deferred()).resolve();
    this.#termination.abort(error);
    for (const job of this.jobs) job.terminate(error);
    for (const slot of this.slots) slot.terminate();
  }

  get isTerminated(): boolean {
    return this.#termination.signal.aborted;
  }

  onNotice(notice: Notice, value: unknown, isError: boolean): void {
    this.jobs.find(({ job }) => job.descriptor.id === notice[0])?.onNotice(notice, value, isError);
  }

  onExit(worker: number, { reason, error }: WorkerExit): void {
    const { jobs } = this;
    const wasWorking = jobs.some(({ job }) => job.permits.holders().has(worker));
    // Messages are read in order, so only the first that was not read can have been fatal.
    const unread = jobs.find(({ job, isActive }) =>
      isActive && job.progressOf(worker) === Progress.unread
    );
    this.#hasEmptySlot = true;
    for (const job of jobs) {
      job.recover(worker, { error, isSuspect: !wasWorking && job === unread });
    }
    this.state.resetWorker(worker);
    if (this.#accepted > 0) this.#replaceWorkers();
    if (reason === "crashed") this.report(error.cause);
    else if (reason === "exited" && !wasWorking) this.report(error);
  }

  /** Passes on an error that no caller is sure to hear of. */
  report(error: unknown): void {
    const onWorkerError = this.#onWorkerError;
    // If the handler throws, that is the program's uncaught error, and the pool is not in the way.
    queueMicrotask(() => onWorkerError(error));
  }

  /** One standing wait serves all jobs. The first, that of the calls, stays until the pool closes. */
  #listen(): void {
    const attempt = (): true | undefined => {
      for (const job of this.jobs) job.poll();
      return this.jobs.length === 0 || undefined;
    };
    park({ name: "WorkerPool", futex: this.state.results, attempt, uninterruptible: true });
  }

  #replaceWorkers(): void {
    const { signal } = this.#termination;
    this.#hasEmptySlot = false;
    for (const [worker, slot] of this.slots.entries()) {
      if (!slot.isEmpty || signal.aborted) continue;
      const announceAll = (): void => {
        if (signal.aborted) return slot.terminate();
        for (const job of this.jobs) job.announce(worker);
      };
      slot.start({ signal }, announceAll).catch((error) => {
        this.#hasEmptySlot = true;
        for (const job of this.jobs) job.failToStart(worker, error);
      });
    }
  }
}
