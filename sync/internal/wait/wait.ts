// What blocking and promise waits have in common: their description, options and errors.

import { InvalidOperationError, ThreadStoppedError } from "../../errors.ts";
import type { Contender } from "./contender.ts";
import type { Futex } from "./futex.ts";
import { assertDuration, assertOptions, describe } from "../check.ts";
import { releaseOverdue } from "./overdue.ts";

/**
 * What a wait needs of a `CancellationToken`, which is itself built on waits.
 *
 * @internal
 */
export interface Token {
  /** Whether it is cancelled. */
  readonly isCancellationRequested: boolean;
  /** Throws the reason, once it is cancelled. */
  throwIfCancellationRequested(): void;
  /** Calls `fire` on this thread once it is cancelled. Returns the function that stops watching. */
  [WATCH](fire: (reason: unknown) => void): () => void;
}

/**
 * The public `WaitOptions`, as this layer sees them.
 *
 * @internal
 */
export interface WaitOptions {
  /** Milliseconds until a `TimeoutError`. */
  timeout?: number;
  /** Ends the wait with its reason. */
  signal?: AbortSignal | Token;
}

/**
 * The public `WaitOptionsOrSignal`, as this layer sees it.
 *
 * @internal
 */
export type WaitOptionsOrSignal = WaitOptions | AbortSignal | Token;

/** Something to wait for. The blocking and the promise form of a call share one. */
export interface Wait<T> {
  /** The promise form, for error messages: `"Mutex.lock"`. */
  readonly name: string;
  /** Where to sleep: whoever may have let `attempt` succeed wakes this. */
  readonly futex: Futex;
  /**
   * One try, which never sleeps. `undefined` is "not yet"; a result or a throw ends the wait. The
   * `contender` is for a fair lock, and for `restartable`. A try that cannot be repeated has none.
   */
  attempt(contender?: Contender): T | undefined;
  /**
   * For a result that holds a lock: gives it back, and tells whether it could. A promise form does
   * that if its thread is about to block before the caller has had the result, and then waits again.
   */
  undo?(result: T): boolean;
  /**
   * For a result with items that nothing could put back: when a promise form waits for a due turn
   * of the event loop before its attempt, and not after.
   */
  readonly yieldsFirst?: "always" | "with a signal";
  /**
   * A thread's promise waiters on one futex and group are served in order, and only the first is
   * tried. Waiters that may succeed although an earlier one cannot need a group of their own.
   */
  readonly group?: string | number;
  /**
   * Also try after so many milliseconds, for what comes true by time alone. It is read anew after
   * each failed try.
   */
  readonly recheck?: number;
  /** Repeats a promise form's first try for some microseconds, where another thread streams. */
  readonly spin?: { retry(attempt: () => T | undefined): T | undefined };
  /** The thread's being asked to stop does not end this wait. */
  readonly uninterruptible?: boolean;
}

/** How long a sleeper that has a token goes without looking at it, in milliseconds. */
export const TOKEN_POLL_INTERVAL = 20;
/** How long any sleeper goes without looking for a stop request or a death. */
export const WATCHDOG_INTERVAL = 100;

function probeBlocking(): boolean {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1, 0);
    return true;
  } catch {
    return false;
  }
}

/** False on a browser's main thread. */
export const canBlock: boolean = /* @__PURE__ */ probeBlocking();

/** What this thread is in the middle of. */
export const context: {
  /** The open transaction, if any: no wait may start inside one. See `openTransaction`. */
  transaction: { settle?(): void } | undefined;
  /** Whether this thread was asked to stop. */
  isStopping: () => boolean;
} = { transaction: undefined, isStopping: () => false };

/** The open transaction, if any, once it has finished a rollback or an end that it had put off. */
export function openTransaction(): object | undefined {
  context.transaction?.settle?.();
  return context.transaction;
}

/**
 * The `undo`s of results that wait for a turn of the event loop. A task of that turn may block, and
 * must not then wait for a lock that its own thread holds for a caller who cannot run.
 */
export const undelivered: Set<() => void> = /* @__PURE__ */ new Set();

/** Runs them, and overdue releases. Call it before blocking, and before asking whether this thread holds a lock. */
export function undoUndelivered(): void {
  releaseOverdue();
  for (const undo of undelivered) if (undelivered.delete(undo)) undo();
}

/** The method by which a token calls back on this thread once it is cancelled. */
export const WATCH: unique symbol = /* @__PURE__ */ Symbol.for("interlock.watch");

/** Tells a token from an `AbortSignal`. */
export function isToken(signal: unknown): signal is Token {
  return typeof signal === "object" && signal !== null && WATCH in signal;
}

/** Whether `value` is an `AbortSignal` of any realm. */
export function isAbortSignal(value: unknown): value is AbortSignal {
  return Object(value)[Symbol.toStringTag] === "AbortSignal" || value instanceof AbortSignal;
}

function isSignal(value: unknown): boolean {
  return isToken(value) || isAbortSignal(value);
}

/** Turns a signal or token that was passed in the place of options into `{ signal }`. */
export function optionsOf<Given>(given: Given): Exclude<Given, AbortSignal | Token> {
  return (given !== undefined && isSignal(given) ? { signal: given } : given) as Exclude<
    Given,
    AbortSignal | Token
  >;
}

/** Throws a `TypeError` unless `signal` is an `AbortSignal` or a token. */
export function assertSignal(signal: unknown): void {
  if (isSignal(signal)) return;
  throw new TypeError(
    `Cannot use ${describe(signal)} as signal: it must be an AbortSignal or a CancellationToken`,
  );
}

/** Whether the signal has fired. */
export function isAborted(signal: WaitOptions["signal"]): boolean {
  return isToken(signal) ? signal.isCancellationRequested : signal?.aborted === true;
}

/** Throws the signal's reason if it has fired. */
export function throwIfAborted(signal: WaitOptions["signal"]): void {
  if (isToken(signal)) signal.throwIfCancellationRequested();
  else if (signal?.aborted) throw signal.reason;
}

/** Throws if the promise form `name` may not start: call it before changing anything. */
export function checkWait(name: string, given: WaitOptionsOrSignal | undefined): void {
  if (openTransaction() !== undefined) {
    throw new InvalidOperationError(`Cannot call ${name}: nothing may wait inside transact`);
  }
  if (given === undefined) return;
  const options = optionsOf(given);
  assertOptions(options);
  if (options.timeout !== undefined) assertDuration(options.timeout, "timeout");
  if (options.signal === undefined) return;
  assertSignal(options.signal);
  throwIfAborted(options.signal);
}

/** As {@linkcode checkWait}, for the blocking form of `name`. Nearly free without options. */
export function checkWaitSync(name: string, options: WaitOptionsOrSignal | undefined): void {
  if (options !== undefined || context.transaction !== undefined || !canBlock) {
    checkSync(name, options);
  }
}

function checkSync(name: string, options: WaitOptionsOrSignal | undefined): void {
  if (!canBlock) {
    throw new InvalidOperationError(
      `Cannot call ${name}Sync: a browser's main thread may not block, so use ${name}`,
    );
  }
  if (isAbortSignal(optionsOf(options)?.signal)) {
    throw new TypeError(
      `Cannot call ${name}Sync with an AbortSignal: it cannot fire on a blocked thread, ` +
        "so use a CancellationToken",
    );
  }
  checkWait(name, options);
}

/** What a wait throws when its time is up. */
export function timedOut(name: string, timeout: number): DOMException {
  return new DOMException(`Cannot finish ${name}: timed out after ${timeout} ms`, "TimeoutError");
}

/** What a wait throws instead of sleeping on a thread that was asked to stop. */
export function stopped(name: string): ThreadStoppedError {
  return new ThreadStoppedError(`Cannot finish ${name}: this thread was asked to stop`);
}
