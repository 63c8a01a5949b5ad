// Promise waits: time-outs, signals, stop and keep-alive around a place in a wait queue.

import { onAbort } from "./abort.ts";
import { Contender, newcomer, RESTART, STARVATION_TIME } from "./contender.ts";
import { dueTurn, timeSlice } from "./event_loop.ts";
import type { Futex } from "./futex.ts";
import { realClearTimeout, realSetTimeout, startTimer } from "./timer.ts";
import {
  checkWait,
  context,
  isAborted,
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
import { enqueue, isQueued, type Waiter } from "./wait_queue.ts";
import { joinWatchdog } from "./watchdog.ts";

/** A promise wait may sleep on several futexes at once, or on none if it has a `recheck`. */
export type AsyncWait<T> = Omit<Wait<T>, "futex"> & { readonly futex: Futex | readonly Futex[] };

/** For each waiting call, what ends it when the thread is asked to stop. */
const pending = /* @__PURE__ */ new Set<() => void>();

/** The latest turn of the event loop that a call has waited for, or has been let off. */
let notedTurn: Promise<void> | undefined;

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

/** Passes `result` to `resolve` after `turn`, unless it has been undone: then it waits again. */
function deliverAfter<T, R>(
  turn: Promise<void>,
  [wait, options, result]: [AsyncWait<T>, WaitOptions | undefined, T],
  resolve: (result: T | Promise<T>) => R | Promise<R>,
): Promise<R> {
  let isUndone: boolean | undefined;
  const undo = (): unknown => isUndone = wait.undo?.(result);
  let wasAborted = false;
  notedTurn = turn;
  // Until the caller's code has run on, it may rely on what the call has done.
  queueMicrotask(() => {
    undelivered.add(undo);
    wasAborted = isAborted(options?.signal);
  });
  return turn.then(() => {
    // A caller who aborted during the turn may have stopped listening. `park` then rejects.
    if (undelivered.delete(undo) && !wasAborted && isAborted(options?.signal)) undo();
    return resolve(isUndone ? park(wait, options) : result);
  });
}

/**
 * Whether the call waits for a due turn before its attempt, and not after. A task of that turn may
 * abort it and stop listening, or end the process, and an item that it had removed would be lost.
 */
function yieldsFirst(wait: AsyncWait<unknown>, options: WaitOptions | undefined): boolean {
  return wait.yieldsFirst === "always" ||
    wait.yieldsFirst === "with a signal" && options?.signal !== undefined;
}

/** Its turn. The first call with a signal is let off, so that a lone one takes effect at once. */
function turnBeforeAttempt(wait: AsyncWait<unknown>): Promise<void> | undefined {
  const turn = dueTurn();
  if (turn === notedTurn || wait.yieldsFirst === "always") return turn;
  notedTurn = turn;
}

/**
 * Queues a call that has to wait, and settles it after the event loop's turn, if one is due. It
 * makes no attempt before `firstTurn`.
 */
function startWaiting<T>(
  wait: AsyncWait<T>,
  options: WaitOptions | undefined,
  resolve: (result: T | Promise<T>) => void,
  reject: (reason: unknown) => void,
  firstTurn?: Promise<void>,
): void {
  const { timeout = Infinity, signal } = options ?? {};
  const waiter: Waiter = { advance };
  const cancels = [joinWatchdog({ keepAlive: true })];
  const tickets = [wait.futex].flat().map((futex) => enqueue(waiter, futex, wait.group));
  let contender = new Contender("promise");
  let recheck: ReturnType<typeof setTimeout> | undefined;

  function serve(isUrgent?: boolean): void {
    if (tickets.length === 0) advance(isUrgent);
    for (const ticket of tickets) ticket.serve(isUrgent);
    planRecheck();
  }

  function advance(isUrgent?: boolean): boolean {
    if (waiter.cancelSuspension && !isUrgent) return false;
    endSuspension();
    try {
      throwIfAborted(signal);
      const result = attempt(wait, contender, isUrgent);
      if (result === undefined) {
        planRetry();
        return false;
      }
      leave();
      const turn = yieldsFirst(wait, options) ? undefined : dueTurn();
      if (turn === undefined) resolve(result);
      else deliverAfter(turn, [wait, options, result], resolve);
    } catch (error) {
      fail(error);
    }
    return true;
  }

  function planRetry(): void {
    if (contender.isDeferred) {
      waiter.cancelSuspension = (contender.obstacle ?? lease)(resume);
      return;
    }
    planRecheck();
    if (contender.obstacle === undefined) return;
    // It is past the latch that held it up, and starts afresh if it meets one again.
    contender.withdraw();
    contender = new Contender("promise");
  }

  function planRecheck(): void {
    if (wait.recheck === undefined || !pending.has(interrupt)) return;
    recheck ??= realSetTimeout(() => {
      recheck = undefined;
      serve();
    }, wait.recheck);
  }

  function resume(): void {
    if (waiter.cancelSuspension === undefined) return;
    endSuspension();
    if (contender.obstacle === undefined) contender.starve();
    serve();
  }

  function endSuspension(): void {
    waiter.cancelSuspension?.();
    waiter.cancelSuspension = undefined;
  }

  function interrupt(): void {
    // A call that only waits for a turn still gets an item that is there.
    if (firstTurn !== undefined) serve(true);
    if (!wait.uninterruptible) fail(stopped(wait.name));
  }

  function fail(reason: unknown): void {
    if (!pending.has(interrupt)) return;
    leave();
    const turn = dueTurn();
    if (turn === undefined) reject(reason);
    else turn.then(() => reject(reason));
    // Those behind may need less than this waiter did.
    queueMicrotask(() => tickets.forEach((ticket) => ticket.serve()));
  }

  function leave(): void {
    pending.delete(interrupt);
    realClearTimeout(recheck);
    endSuspension();
    for (const cancel of cancels) cancel();
    for (const ticket of tickets) ticket.leave();
    contender.withdraw();
  }

  pending.add(interrupt);
  if (signal) cancels.push(onAbort(signal, fail));
  if (timeout !== Infinity) {
    cancels.push(startTimer(timeout, () => {
      // The wake-up may be queued behind this timer, if the thread was busy.
      serve(true);
      fail(timedOut(wait.name, timeout));
    }));
  }
  if (firstTurn !== undefined) {
    // `resume` ignores a suspension that has ended, so there is nothing to cancel.
    waiter.cancelSuspension = () => {};
    firstTurn.then(resume);
  }
  const isStopping = context.isStopping();
  serve(isStopping);
  if (isStopping) interrupt();
}

/** The obstacle that a reservation is. */
function lease(retry: () => void): () => void {
  const timer = realSetTimeout(retry, STARVATION_TIME);
  return () => realClearTimeout(timer);
}

function isBehindOthers({ futex, group }: AsyncWait<unknown>): boolean {
  return "key" in futex ? isQueued(futex, group) : futex.some((each) => isQueued(each, group));
}

/** Resolves once `wait.attempt` returns a result. It rejects, and never throws. */
export function park<T>(wait: AsyncWait<T>, given?: WaitOptionsOrSignal): Promise<T> {
  const options = optionsOf(given);
  let firstTurn: Promise<void> | undefined;
  try {
    checkWait(wait.name, options);
    const once = options?.timeout === 0, isYieldingFirst = !once && yieldsFirst(wait, options);
    if (isYieldingFirst) firstTurn = turnBeforeAttempt(wait);
    if (firstTurn === undefined && (once || !isBehindOthers(wait))) {
      let result = attempt(wait, newcomer, once);
      if (result === undefined && !once) result = wait.spin?.retry(() => attempt(wait, newcomer));
      if (result !== undefined) {
        const turn = isYieldingFirst ? undefined : dueTurn();
        if (turn === undefined) return Promise.resolve(result);
        return deliverAfter(turn, [wait, options, result], (outcome) => outcome);
      }
      if (once) throw timedOut(wait.name, 0);
    }
  } catch (error) {
    return dueTurn()?.then(() => Promise.reject(error)) ?? Promise.reject(error);
  }
  return new Promise((resolve, reject) => startWaiting(wait, options, resolve, reject, firstTurn));
}

/**
 * Whether `park` would do nothing around a first try that succeeds. A promise form that costs less
 * than `park` itself may then make that try, and return its result through {@linkcode resolved}.
 */
export function maySkipPark(futex: Futex, options: WaitOptionsOrSignal | undefined): boolean {
  return options === undefined && timeSlice.callsLeft > 1 && context.transaction === undefined &&
    !isQueued(futex);
}

/** Ends a promise form that has skipped `park`. */
export function resolved<T>(result: T): Promise<T> {
  timeSlice.callsLeft--;
  return Promise.resolve(result);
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
  for (const interrupt of pending) interrupt();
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
