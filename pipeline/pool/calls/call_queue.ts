import { CapacityError } from "@interlock/collections";
import type { CancellationToken, ThreadExitError, WaitOptions } from "@interlock/sync";
import {
  AdaptiveSpin,
  CANCELLATION,
  onAbort,
  SpinLength,
  startTimer,
  timedOut,
} from "@interlock/sync/internal";
import { Scheduler } from "../../stages/scheduler.ts";
import { JobHandle, type JobOwner, MOST_DEATHS_ON_ARRIVAL } from "../job_handle.ts";
import { CallFlag, CallPhase, type Notice } from "../protocol.ts";
import { Outcome, RESULT } from "../slot_ring.ts";
import type { WorkerSet } from "../worker_set.ts";
import { Call, NO_SLOT } from "./call.ts";
import { CallDispatcher } from "./call_dispatcher.ts";
import type { CallWindow } from "./call_window.ts";

/** A call within so many milliseconds of the last result is taken to have waited for that. */
const CHAIN_GAP = 0.02;

/** A call's options, checked. */
export interface CallOptions extends WaitOptions {
  context?: unknown;
  priority?: number;
  /** The only worker that may run it. Such a call is not counted, and never refused for room. */
  worker?: number;
}

/**
 * The pool's permanent job: it takes calls, settles their promises, and cancels them. The calling
 * thread never blocks for a result. It spins briefly after a call, and is otherwise woken through the
 * pool's standing wait.
 *
 * @internal
 */
export class CallQueue implements JobOwner {
  completed = 0;
  failed = 0;
  readonly #workers: WorkerSet;
  readonly #maxQueue: number;
  readonly #dispatcher: CallDispatcher;
  readonly #window: CallWindow;
  readonly #handle: JobHandle;
  readonly #scheduler = new Scheduler(() => this.#round());
  readonly #spin = new AdaptiveSpin();
  readonly #hasResults = (): boolean => this.#window.ring.hasResults;
  #serial = 0;
  /** How long the next round may spin. */
  #spinLength = 0;
  /** When a round last left the window empty. */
  #emptiedAt = -Infinity;
  /** How many calls have left the window since the last round, with a backlog behind them. */
  #endedWithBacklog = 0;

  constructor(
    workers: WorkerSet,
    { concurrency, maxQueue }: { concurrency: number; maxQueue: number },
  ) {
    this.#workers = workers;
    this.#maxQueue = maxQueue;
    this.#dispatcher = new CallDispatcher(workers, concurrency, {
      refuse: (call, error) => this.#reject(call, error),
      wake: () => this.#scheduler.wake(),
    });
    this.#window = this.#dispatcher.window;
    this.#handle = new JobHandle(workers, this.#window.job, { owner: this });
  }

  /** Throws if the pool is closed or its queue is full. */
  run(task: string, item: unknown, options: CallOptions): Promise<unknown> {
    const { context, priority = 0, worker, signal, timeout = Infinity } = options;
    if (worker === undefined && !this.#workers.isClosed) this.#assertRoom();
    this.#workers.accept();
    const call = new Call(task, item, context);
    call.priority = priority;
    call.serial = this.#serial++;
    call.worker = worker;
    if (signal !== undefined || timeout !== Infinity) this.#makeCancellable(call, signal, timeout);
    // A caller that makes one call after another has nothing else to do. A server between two
    // requests has.
    const isChained = this.#window.size === 0 && performance.now() - this.#emptiedAt < CHAIN_GAP;
    this.#spinLength = isChained ? SpinLength.long : SpinLength.short;
    this.#dispatcher.submit(call);
    this.#scheduler.wake();
    return call.promise;
  }

  /** A call that a free worker is about to take counts as that worker's task, and not as queued. */
  load(): { busy: number; queued: number } {
    const window = this.#window;
    this.#collect();
    const busy = this.#workers.workersInStages();
    let unclaimed = 0;
    for (const call of window.calls()) {
      const worker = window.workerOf(call);
      if (worker < 0) unclaimed++;
      else busy.add(worker);
    }
    return {
      busy: Math.min(busy.size + unclaimed, this.#workers.size),
      queued: Math.max(this.#dispatcher.count - this.#dispatcher.openPlaces(), 0),
    };
  }

  /** Lets the workers leave the job, once every call's promise is settled. */
  close(): void {
    this.#handle.end(undefined);
  }

  poll(): void {
    if (this.#window.ring.hasResults) this.#scheduler.wake();
  }

  fail(error: unknown): void {
    for (const call of this.#window.calls()) this.#cancel(call, error);
    this.#rejectWaiting(error);
    for (let worker = 0; worker < this.#workers.size; worker++) {
      this.#rejectAddressed(worker, error);
    }
  }

  /** The calls fail only if no worker is left to run them. */
  failToStart(worker: number, error: unknown): void {
    this.#rejectAddressed(worker, error);
    if (this.#workers.slots.some((slot) => !slot.isEmpty)) return this.#workers.report(error);
    this.#dispatcher.rewind();
    this.#rejectWaiting(error);
  }

  onAnnounced(): void {
    this.#dispatcher.feed();
  }

  onNotice([, kind, id]: Notice, value: unknown, isError: boolean): void {
    const call = this.#window.withId(id);
    if (kind === "result") {
      this.#end(call!, value, isError);
      return this.#scheduler.wake();
    }
    const token = value as CancellationToken;
    if (call === undefined) token[CANCELLATION].finalize();
    else if (call.cancellation) token[CANCELLATION].cancel(call.cancellation.reason);
    else call.token = token;
  }

  /** Fails the calls that a dead worker had started. Those that it had only reserved wait again. */
  recover(worker: number, error: ThreadExitError): void {
    const window = this.#window;
    this.#collect();
    const wasWorking = window.job.permits.holders().has(worker) ||
      this.#workers.workersInStages().has(worker);
    for (const call of window.calls()) {
      if (window.workerOf(call) !== worker) continue;
      window.ring.free(call.slot, RESULT);
      const mayGoOn = !call.isSettled && window.isInPhase(call, CallPhase.reserved) &&
        (wasWorking || ++call.deathsOnArrival < MOST_DEATHS_ON_ARRIVAL);
      if (!mayGoOn) this.#end(call, error, true);
      else {
        window.remove(call);
        this.#dispatcher.requeue(call);
      }
    }
    // It may have taken a position, and died before it claimed the slot.
    this.#dispatcher.rewind();
    this.#scheduler.wake();
  }

  #assertRoom(): void {
    const dispatcher = this.#dispatcher;
    if (dispatcher.count < this.#maxQueue) return;
    this.#collect();
    if (dispatcher.count < this.#maxQueue + dispatcher.openPlaces()) return;
    throw new CapacityError(
      `Cannot run the task: ${this.#maxQueue} calls are waiting for a worker (maxQueue)`,
    );
  }

  #makeCancellable(call: Call, signal: WaitOptions["signal"], timeout: number): void {
    const unwatch = signal && onAbort(signal, (reason) => this.#cancel(call, reason));
    const stopTimer = timeout === Infinity ? undefined : startTimer(timeout, () => {
      // Its result may be there already, if this thread was busy.
      this.#collect();
      this.#cancel(call, timedOut("WorkerPool.run", timeout));
    });
    call.flags |= CallFlag.cancellable;
    call.cleanUp = () => {
      unwatch?.();
      stopTimer?.();
    };
  }

  #round(): void {
    const window = this.#window;
    window.notifyWorkers();
    const mustWait = window.size > 0 && !window.ring.hasResults;
    if (mustWait && this.#spinLength > 0) this.#spin.until(this.#hasResults, this.#spinLength);
    this.#spinLength = 0;
    window.ring.collect(this.#takeOutcome);
    if (window.size === 0) this.#emptiedAt = performance.now();
    this.#dispatcher.prefetch.update(this.#endedWithBacklog);
    this.#endedWithBacklog = 0;
    if (this.#handle.isActive) this.#dispatcher.feed();
  }

  /** For use outside a round, after which the room that this makes must still be filled. */
  #collect(): void {
    this.#window.ring.collect(this.#takeOutcome);
    this.#scheduler.wake();
  }

  readonly #takeOutcome = (slot: number, outcome: number): void => {
    const call = this.#window.at(slot);
    if (outcome === Outcome.nothing) return this.#dispatcher.send(call);
    try {
      this.#end(call, call.isSettled ? undefined : this.#window.readResult(call), false);
    } catch (error) {
      this.#end(call, error, true);
    }
  };

  /** Takes a call whose task is over out of the window. */
  #end(call: Call, value: unknown, isError: boolean): void {
    const dispatcher = this.#dispatcher;
    if (!call.isCommitted) this.#endedWithBacklog++;
    this.#window.remove(call);
    dispatcher.forget(call, true);
    this.#settle(call, value, isError);
    call.cleanUp?.();
    call.token?.[CANCELLATION].finalize();
  }

  /** Rejects a call. One that a worker has claimed stays in the window until the worker is done. */
  #reject(call: Call, error: unknown): void {
    if (call.isSettled) return;
    this.#settle(call, error, true);
    call.cleanUp?.();
    call.cleanUp = undefined;
    if (call.slot === NO_SLOT || this.#window.tryTakeBack(call)) {
      this.#dispatcher.forget(call, false);
    }
    this.#scheduler.wake();
  }

  #cancel(call: Call, reason: unknown): void {
    if (call.isSettled) return;
    this.#reject(call, reason);
    if (call.slot === NO_SLOT) return;
    const window = this.#window;
    const isTimeout = (reason as Error | undefined)?.name === "TimeoutError";
    call.cancellation = { reason };
    window.ring.addFlags(call.slot, CallFlag.cancelled | (isTimeout ? CallFlag.timedOut : 0));
    call.token?.[CANCELLATION].cancel(reason);
    call.cleanUp = this.#workers.killLater(() => {
      this.#collect();
      const isRunning = call.slot !== NO_SLOT && window.isInPhase(call, CallPhase.started);
      return isRunning ? [window.workerOf(call)] : [];
    });
  }

  #rejectWaiting(error: unknown): void {
    for (let call; (call = this.#dispatcher.firstWaiting) !== undefined;) this.#reject(call, error);
  }

  #rejectAddressed(worker: number, error: unknown): void {
    for (const call of this.#dispatcher.addressedTo(worker)) this.#reject(call, error);
  }

  #settle(call: Call, value: unknown, isError: boolean): void {
    if (call.isSettled) return;
    call.isSettled = true;
    if (isError) call.reject(value);
    else call.resolve(value);
    if (call.worker === undefined) this[isError ? "failed" : "completed"]++;
    this.#workers.finish();
  }
}
