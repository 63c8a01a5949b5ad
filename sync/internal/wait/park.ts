// Promise waits: time-outs, signals, stop and keep-alive around a place in a wait queue.

import { onAbort } from "./abort.ts";
import { Contender, newcomer, RESTART, STARVATION_TIME } from "./contender.ts";
import { dueTurn } from "./event_loop.ts";
import type { Futex } from "./futex.ts";
import { realTimer, startTimer } from "./timer.ts";
import {
  checkWait,
  context,
  optionsOf,
  stopped,
  throwIfAborted,
  timedOut,
  undelivered,
  type Wait,
  type WaitOptions,
  type WaitOptionsOrSignal,
  WATCHDOG_INTERVAL,
} from "./wait.ts";
import { enqueue, isQueued, type Ticket, type Waiter } from "./wait_queue.ts";
import { joinWatchdog } from "./watchdog.ts";

/** A promise wait may sleep on several futexes at once, or on none if it has a `recheck`. */
export type AsyncWait<T> = Omit<Wait<T>, "futex"> & { readonly futex: Futex | readonly Futex[] };

const setTimeout = /* @__PURE__ */ realTimer<typeof globalThis.setTimeout>("setTimeout");
const clearTimeout = /* @__PURE__ */ realTimer<typeof globalThis.clearTimeout>("clearTimeout");

const pending = /* @__PURE__ */ new Set<Pick<PromiseWaiter<unknown>, "interrupt">>();

/** One try. With `isUrgent`, one that is deferred is followed by a last try that insists. */
function attempt<T>(
  wait: Pick<Wait<T>, "attempt">,
  contender: Contender,
  isUrgent?: boolean,
): T | undefined {
  contender.isDeferred = false;
  try {
    const result = wait.attempt(contender);
    if (result !== undefined) return result;
  } catch (error) {
    if (error !== RESTART) throw error;
  }
  if (!isUrgent || !contender.isDeferred) return undefined;
  const last = new Contender("last try", -Infinity);
  try {
    return attempt(wait, last);
  } finally {
    last.withdraw();
  }
}

/** One call's promise. It settles at once, or after the event loop's turn if one is due. */
class Settlement<T> {
  readonly promise: Promise<T>;
  #resolve!: (result: T | Promise<T>) => void;
  #reject!: (reason: unknown) => void;

  constructor(readonly wait: AsyncWait<T>, readonly options: WaitOptions | undefined) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  resolve(result: T, turn = dueTurn()): void {
    if (turn === undefined) return this.#resolve(result);
    let isUndone: boolean | undefined;
    const undo = (): unknown => isUndone = this.wait.undo?.(result);
    // Until the caller's code has run on, it may rely on what the call has done.
    if (this.wait.undo) queueMicrotask(() => undelivered.add(undo));
    turn.then(() => {
      undelivered.delete(undo);
      this.#resolve(isUndone ? park(this.wait, this.options) : result);
    });
  }

  reject(reason: unknown): void {
    const turn = dueTurn();
    if (turn === undefined) this.#reject(reason);
    else turn.then(() => this.#reject(reason));
  }
}

class PromiseWaiter<T> extends Settlement<T> implements Waiter {
  #contender = new Contender("promise");
  #tickets: Ticket[] = [];
  #cancels: (() => void)[] = [];
  #recheck: ReturnType<typeof setTimeout> | undefined;
  /** While it waits for a latch or for the end of a reservation: what stops that. */
  #cancelSuspension: (() => void) | undefined;

  get isSuspended(): boolean {
    return this.#cancelSuspension !== undefined;
  }

  start(): void {
    const { name, futex, group } = this.wait;
    const { timeout = Infinity, signal } = this.options ?? {};
    this.#cancels.push(joinWatchdog({ keepAlive: true }));
    pending.add(this);
    this.#tickets = [futex].flat().map((each) => enqueue(this, each, group));
    if (signal) this.#cancels.push(onAbort(signal, (reason) => this.#fail(reason)));
    if (timeout !== Infinity) {
      this.#cancels.push(startTimer(timeout, () => {
        // The wake-up may be queued behind this timer, if the thread was busy.
        this.#serve(true);
        this.#fail(timedOut(name, timeout));
      }));
    }
    const isStopping = context.isStopping();
    this.#serve(isStopping);
    if (isStopping) this.interrupt();
  }

  advance(isUrgent?: boolean): boolean {
    if (this.isSuspended && !isUrgent) return false;
    this.#endSuspension();
    try {
      throwIfAborted(this.options?.signal);
      const result = attempt(this.wait, this.#contender, isUrgent);
      if (result === undefined) {
        this.#planRetry();
        return false;
      }
      this.#leave();
      this.resolve(result);
    } catch (error) {
      this.#leave();
      this.reject(error);
    }
    return true;
  }

  interrupt(): void {
    if (!this.wait.uninterruptible) this.#fail(stopped(this.wait.name));
  }

  #serve(isUrgent?: boolean): void {
    if (this.#tickets.length === 0) this.advance(isUrgent);
    for (const ticket of this.#tickets) ticket.serve(isUrgent);
    this.#planRecheck();
  }

  #planRetry(): void {
    const contender = this.#contender;
    const { isDeferred, obstacle } = contender;
    const retry = (): void => {
      if (!this.isSuspended) return;
      this.#endSuspension();
      if (obstacle === undefined) contender.starve();
      this.#serve();
    };
    if (!isDeferred) {
      this.#planRecheck();
      if (obstacle === undefined) return;
      // It is past the latch that held it up, and starts afresh if it meets one again.
      contender.withdraw();
      this.#contender = new Contender("promise");
    } else if (obstacle !== undefined) {
      this.#cancelSuspension = obstacle(retry);
    } else {
      const lease = setTimeout(retry, STARVATION_TIME);
      this.#cancelSuspension = () => clearTimeout(lease);
    }
  }

  #planRecheck(): void {
    const { recheck } = this.wait;
    if (recheck === undefined || this.#recheck !== undefined || !pending.has(this)) return;
    this.#recheck = setTimeout(() => {
      this.#recheck = undefined;
      this.#serve();
    }, recheck);
  }

  #endSuspension(): void {
    this.#cancelSuspension?.();
    this.#cancelSuspension = undefined;
  }

  #fail(reason: unknown): void {
    if (!this.#leave()) return;
    this.reject(reason);
    // Those behind may need less than this waiter did.
    const tickets = this.#tickets;
    queueMicrotask(() => tickets.forEach((ticket) => ticket.serve()));
  }

  #leave(): boolean {
    if (!pending.delete(this)) return false;
    clearTimeout(this.#recheck);
    this.#endSuspension();
    for (const cancel of this.#cancels) cancel();
    for (const ticket of this.#tickets) ticket.leave();
    this.#contender.withdraw();
    return true;
  }
}

function isBehindOthers({ futex, group }: AsyncWait<unknown>): boolean {
  return "key" in futex ? isQueued(futex, group) : futex.some((each) => isQueued(each, group));
}

/** Resolves once `wait.attempt` returns a result. It rejects, and never throws. */
export function park<T>(wait: AsyncWait<T>, given?: WaitOptionsOrSignal): Promise<T> {
  const options = optionsOf(given);
  try {
    checkWait(wait.name, options);
    const once = options?.timeout === 0;
    if (once || !isBehindOthers(wait)) {
      const result = attempt(wait, newcomer, once);
      if (result !== undefined) return resolved(result, wait, options);
      if (once) throw timedOut(wait.name, 0);
    }
  } catch (error) {
    const settlement = new Settlement(wait, options);
    settlement.reject(error);
    return settlement.promise;
  }
  const waiter = new PromiseWaiter(wait, options);
  waiter.start();
  return waiter.promise;
}

function resolved<T>(result: T, wait: AsyncWait<T>, options?: WaitOptions): Promise<T> {
  const turn = dueTurn();
  if (turn === undefined) return Promise.resolve(result);
  const settlement = new Settlement(wait, options);
  settlement.resolve(result, turn);
  return settlement.promise;
}

/** The factor by which the time between polls grows, from a millisecond. */
const POLL_BACKOFF = 1.25;

/** The promise form of `pollSync`. */
export function poll<T>(
  wait: Pick<Wait<T>, "name" | "attempt" | "undo">,
  options?: WaitOptionsOrSignal,
): Promise<T> {
  let tries = 0;
  return park({
    name: wait.name,
    futex: [],
    undo: wait.undo,
    attempt(): T | undefined {
      tries++;
      return wait.attempt();
    },
    get recheck(): number {
      return Math.min(Math.floor(POLL_BACKOFF ** tries), WATCHDOG_INTERVAL);
    },
  }, options);
}

/** Rejects this thread's promise waits, as it was asked to stop. */
export function interruptWaiters(): void {
  for (const waiter of pending) waiter.interrupt();
}

/** Settles as `promise` does, unless the time-out or signal of `options` comes first. */
export function within<T>(promise: Promise<T>, name: string, options: WaitOptions): Promise<T> {
  const { timeout = Infinity, signal } = options;
  const cancels: (() => void)[] = [];
  return new Promise<T>((resolve, reject) => {
    promise.then(resolve, reject);
    if (signal) cancels.push(onAbort(signal, reject));
    if (timeout !== Infinity) {
      cancels.push(startTimer(timeout, () => reject(timedOut(name, timeout))));
    }
  }).finally(() => cancels.forEach((cancel) => cancel()));
}
