// What runs in a pool's workers. One loop serves all stages in turns, and never blocks: so stages
// that share a worker cannot deadlock, and async tasks and messages have their event loop.

import { type CancellationToken, InvalidOperationError, stopToken } from "@interlock/sync";
import {
  type Deferred,
  deferred,
  exposedFunction,
  isThenable,
  park,
} from "@interlock/sync/internal";
import { TimeSlice } from "../stages/time_slice.ts";
import { Scheduler } from "../stages/scheduler.ts";
import type { TaskInfo } from "../types.ts";
import type { Board } from "./board.ts";
import { type Desk, NO_TICKET, type Work } from "./work.ts";

/** How long a worker stays with one stage while others have work, in milliseconds. */
const TURN = 1;

/** A task's `stop` where there is no loop to stop. */
export function refuseStop(): never {
  throw new InvalidOperationError("Cannot stop: only parallelFor and parallelForEach can be");
}

/** What a worker needs, beside the work, to do its part. */
export interface Brief {
  context: unknown;
  token: CancellationToken;
}

/** One worker's part in one piece of work. */
class Shift {
  readonly left: Deferred<void> = deferred();
  readonly #loop: WorkerLoop;
  readonly #work: Work;
  readonly #desk: Desk;
  readonly #task: (item: unknown, info: TaskInfo<unknown>) => unknown;
  readonly #brief: Brief;
  readonly #stop: () => void;
  readonly #quota: number;
  readonly #timeSlice = new TimeSlice(TURN);
  #running = 0;
  #fatal: unknown;

  constructor(loop: WorkerLoop, work: Work, brief: Brief) {
    const { task, quotas, isStoppable } = work.settings;
    this.#loop = loop;
    this.#work = work;
    this.#task = exposedFunction(loop.api, task);
    this.#desk = work.deskFor(loop.seat);
    this.#brief = brief;
    this.#stop = isStoppable ? () => work.halt() : refuseStop;
    this.#quota = quotas[loop.seat];
  }

  get isOver(): boolean {
    if (this.#running > 0) return false;
    return this.#work.isHalted || this.#desk.isExhausted && !stopToken.isCancellationRequested;
  }

  /** Whether a turn would change anything. */
  get isDue(): boolean {
    return this.isOver || this.#mayStart() && this.#desk.hasOffer;
  }

  takeTurn(): void {
    const desk = this.#desk, timeSlice = this.#timeSlice;
    while (this.#mayStart()) {
      const ticket = desk.claim(timeSlice.blockSize);
      if (ticket === NO_TICKET) return desk.rest();
      this.#perform(ticket);
      if (timeSlice.tick()) return this.#loop.scheduler.wake();
    }
  }

  leave(): void {
    if (this.#fatal) this.left.reject(this.#fatal);
    else this.left.resolve();
  }

  #mayStart(): boolean {
    return this.#running < this.#quota && !this.#work.isHalted;
  }

  #perform(ticket: number): void {
    const desk = this.#desk;
    const { context, token } = this.#brief;
    for (;;) {
      try {
        const info = { context, index: desk.indexOf(ticket), token, stop: this.#stop };
        const result = this.#task.call(this.#loop.api, desk.itemOf(ticket), info);
        const pending = isThenable(result)
          ? Promise.resolve(result).then((value) => desk.finish(ticket, value))
          : desk.finish(ticket, result);
        if (pending !== undefined) this.#await(ticket, pending);
        return;
      } catch (error) {
        if (!this.#mayRetry(ticket, error)) return;
      }
    }
  }

  async #await(ticket: number, pending: Promise<void>): Promise<void> {
    this.#running++;
    try {
      await pending;
    } catch (error) {
      if (this.#mayRetry(ticket, error)) this.#perform(ticket);
    }
    this.#running--;
    this.#loop.scheduler.wake();
  }

  #mayRetry(ticket: number, error: unknown): boolean {
    // On a worker that has crashed, waits throw. The item stays started, and is lost with the worker.
    if (stopToken.isCancellationRequested || this.#brief.token.isCancellationRequested) {
      return false;
    }
    try {
      if (this.#desk.retryOrFail(ticket, error)) return true;
      if (this.#desk.failure) this.left.reject(this.#desk.failure);
    } catch (fatal) {
      // Not even the error could be stored.
      this.#fatal ??= fatal;
      this.#work.halt();
    }
    return false;
  }
}

/** The loop of the worker in one seat. */
export class WorkerLoop {
  readonly scheduler: Scheduler = new Scheduler(() => this.#round());
  readonly #shifts = new Set<Shift>();
  #isListening = false;

  constructor(readonly api: object, readonly board: Board, readonly seat: number) {}

  /** Does this worker's part of `work`, and resolves once it will touch it no more. */
  attend(work: Work, brief: Brief): Promise<void> {
    work.noteArrival(this.seat);
    const shift = new Shift(this, work, brief);
    this.#shifts.add(shift);
    this.scheduler.wake();
    return shift.left.promise;
  }

  #round(): void {
    this.board.setBusy(this.seat, true);
    for (const shift of this.#shifts) {
      if (!stopToken.isCancellationRequested) shift.takeTurn();
      if (!shift.isOver) continue;
      this.#shifts.delete(shift);
      shift.leave();
    }
    if (this.scheduler.isWanted) return;
    this.board.setBusy(this.seat, false);
    if (this.#shifts.size > 0 && !this.#isListening) this.#listen();
    // Ends the wait.
    if (this.#shifts.size === 0 && this.#isListening) this.board.bell.notify();
  }

  /** Waits on the bell for as long as there are shifts. Only a request to stop ends it sooner. */
  #listen(): void {
    this.#isListening = true;
    const attempt = (): true | undefined => {
      for (const shift of this.#shifts) if (shift.isDue) return void this.scheduler.wake();
      this.#isListening = this.#shifts.size > 0;
      return !this.#isListening || undefined;
    };
    park({ name: "WorkerPool", futex: this.board.bell, attempt }).catch(() =>
      this.scheduler.wake()
    );
  }
}
