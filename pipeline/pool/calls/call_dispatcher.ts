import type { WorkerSet } from "../worker_set.ts";
import type { Call } from "./call.ts";
import { CallWindow } from "./call_window.ts";
import { Prefetch } from "./prefetch.ts";
import { WaitingCalls } from "./waiting_calls.ts";

/** The most calls that are copied ahead for each worker. */
const MOST_PREFETCH = 64;

/** What a dispatcher needs of its queue. */
export interface DispatchListener {
  /** The call cannot be copied. */
  refuse(call: Call, error: unknown): void;
  /** Asks for `feed` to be called again soon. */
  wake(): void;
}

/** Decides when each waiting call enters the ring, and which way its arguments travel. */
export class CallDispatcher {
  readonly window: CallWindow;
  readonly prefetch: Prefetch;
  /** How many `run` calls all workers together take at once. */
  readonly places: number;
  readonly #workers: WorkerSet;
  readonly #concurrency: number;
  readonly #listener: DispatchListener;
  readonly #waiting = new WaitingCalls();
  /** For each worker, its parts of `runOnEach`, of which only the first may be in the window. */
  readonly #addressed = new Map<number, Call[]>();
  /** How many of those are in the window. */
  #addressedInWindow = 0;
  /** No call on offer that may be overtaken has a higher priority number. */
  #leastUrgent = -Infinity;
  #isFeeding = false;

  constructor(workers: WorkerSet, concurrency: number, listener: DispatchListener) {
    const { size, state } = workers;
    this.places = size * concurrency;
    this.prefetch = new Prefetch(size * MOST_PREFETCH);
    const capacity = this.places + this.prefetch.most + size;
    this.window = new CallWindow(state, { capacity, concurrency: this.places });
    this.#workers = workers;
    this.#concurrency = concurrency;
    this.#listener = listener;
  }

  /** How many `run` calls are waiting or running. */
  get count(): number {
    return this.#waiting.size + this.window.size - this.#addressedInWindow;
  }

  /** How many `run` calls could run now, since workers that are busy with stages take none. */
  openPlaces(): number {
    const workers = this.#workers;
    if (workers.jobs.length <= 1) return this.places;
    const taken = workers.workersInStages();
    for (const call of this.window.calls()) taken.delete(this.window.workerOf(call));
    return this.places - taken.size * this.#concurrency;
  }

  /** Takes a new call, and copies it at once if a worker is free. */
  submit(call: Call): void {
    if (call.worker !== undefined) {
      const calls = this.#addressed.get(call.worker) ?? [];
      this.#addressed.set(call.worker, calls);
      calls.push(call);
    } else {
      call.isCommitted = this.count < this.places && this.count < this.openPlaces();
      // Once in a burst of calls is enough, and the clock is slow to read.
      if (!call.isCommitted && !this.window.isNotificationDue) this.prefetch.update(0);
      if (call.priority < this.#leastUrgent) this.#makeWayFor(call);
      this.#waiting.add(call);
    }
    this.feed(call);
  }

  /** Makes a call that was taken out of the window wait again, in its old place. */
  requeue(call: Call): void {
    if (call.worker === undefined) return this.#waiting.add(call);
    this.#addressedInWindow--;
  }

  /** Forgets a call that has ended. `wasInWindow` says whether it had got that far. */
  forget(call: Call, wasInWindow: boolean): void {
    call.dropEncoded();
    if (call.worker === undefined) return this.#waiting.delete(call);
    const calls = this.#addressed.get(call.worker)!;
    calls.splice(calls.indexOf(call), 1);
    if (calls.length === 0) this.#addressed.delete(call.worker);
    if (wasInWindow) this.#addressedInWindow--;
  }

  /** Makes all calls that no worker has claimed wait again, so that they are offered anew. */
  rewind(): void {
    for (const call of this.window.takeBackAll()) this.#waiting.add(call);
  }

  /** The `run` call that would enter the window next. */
  get firstWaiting(): Call | undefined {
    return this.#waiting.first;
  }

  /** The parts of `runOnEach` that are for this worker. */
  addressedTo(worker: number): Call[] {
    return [...this.#addressed.get(worker) ?? []];
  }

  /** Moves waiting calls into the window while there is room. `fresh` is one that was just made. */
  feed(fresh?: Call): void {
    // Copying may run a getter that makes another call.
    if (this.#isFeeding) return this.#listener.wake();
    this.#isFeeding = true;
    if (this.window.isFragmented) this.rewind();
    if (this.#addressed.size > 0) this.#feedAddressed();
    for (let call; (call = this.#waiting.first) !== undefined && this.#hasRoom();) {
      try {
        if (!this.#tryPlace(call, call === fresh)) break;
      } catch (error) {
        this.#listener.refuse(call, error);
      }
    }
    // Waking costs as much as many calls, so those that must queue share one, in the next round.
    if (fresh === undefined || fresh.isCommitted) this.window.notifyWorkers();
    this.#isFeeding = false;
  }

  /** Sends a call's arguments to the worker that has reserved its slot. */
  send(call: Call): void {
    const { slot } = call;
    const target = this.#workers.slots[this.window.workerOf(call)];
    target.send(call.toRequest(), {
      onError: (error) => {
        this.#listener.refuse(call, error);
        target.send(["call", slot, undefined], { onError: (error) => this.#workers.report(error) });
      },
    });
  }

  /** How many more `run` calls are in the window than the workers take at once. */
  get #surplus(): number {
    return this.window.size - this.#addressedInWindow - this.places;
  }

  #hasRoom(): boolean {
    const surplus = this.#surplus;
    return surplus < 0 || surplus < this.prefetch.depth && !this.window.ring.isAnyOverBudget;
  }

  #feedAddressed(): void {
    for (const [worker, [call]] of this.#addressed) {
      if (this.window.withId(call.id) === call || !this.#workers.slots[worker].isRunning) continue;
      this.#addressedInWindow++;
      this.#sendDirectly(call, worker);
    }
  }

  #tryPlace(call: Call, isFresh: boolean): boolean {
    call.encode(this.#workers.state);
    // A getter may have cancelled it.
    if (call.isSettled) return true;
    // Nothing is gained by a placeholder in advance, and an idle worker needs none.
    if (call.isByMessage && this.#surplus >= 0) return false;
    const idle = call.isByMessage ? this.#idleWorker() : undefined;
    if (idle !== undefined) {
      this.#waiting.delete(call);
      this.#sendDirectly(call, idle);
      return true;
    }
    // The caller may change or reuse the item as soon as `run` returns with a worker free.
    if (call.isByMessage && call.isCommitted && isFresh) call.takeSnapshot();
    if (!this.window.offer(call)) {
      this.#listener.wake();
      return false;
    }
    this.#waiting.delete(call);
    if (!call.isCommitted) this.#leastUrgent = Math.max(this.#leastUrgent, call.priority);
    return true;
  }

  #sendDirectly(call: Call, worker: number): void {
    call.useMessage();
    this.window.reserve(call, worker);
    this.send(call);
  }

  /** A worker that is sure to start a message's call at once, and after all earlier calls. */
  #idleWorker(): number | undefined {
    const { jobs, slots } = this.#workers;
    if (jobs.length > 1) return undefined;
    const busy = new Set<number>();
    for (const call of this.window.calls()) {
      const worker = this.window.workerOf(call);
      if (worker < 0) return undefined;
      busy.add(worker);
    }
    const idle = slots.findIndex((slot, worker) => slot.isRunning && !busy.has(worker));
    return idle < 0 ? undefined : idle;
  }

  /** Takes back the calls on offer that `urgent` should start before. They will be copied again. */
  #makeWayFor(urgent: Call): void {
    for (const call of this.window.calls()) {
      const mayBeOvertaken = !call.isCommitted && call.priority > urgent.priority;
      if (!mayBeOvertaken || !this.window.tryTakeBack(call)) continue;
      this.#waiting.add(call);
      // Copying far ahead is wasted while calls overtake each other.
      this.prefetch.reset();
    }
    this.#leastUrgent = urgent.priority;
  }
}
