// Blocking waits: spin, register, try again, sleep.

import { deaths } from "../shared/thread_registry.ts";
import { Contender } from "./contender.ts";
import { spin, SPIN_ROUNDS } from "./spin.ts";
import {
  canBlock,
  checkWaitSync,
  context,
  optionsOf,
  stopped,
  throwIfAborted,
  timedOut,
  type Token,
  TOKEN_POLL_INTERVAL,
  undoUndelivered,
  type Wait,
  type WaitOptions,
  type WaitOptionsOrSignal,
  WATCHDOG_INTERVAL,
} from "./wait.ts";

/** A latch is soon free, so its waiters first sleep briefly, which spares the holder a notify. */
const LATCH_SLEEPS = 4;
/** So many brief sleeps outlast a reservation. */
const LEASE_SLEEPS = 6;
/** The first brief sleep, in milliseconds, and the factor by which they grow. */
const SHORTEST_SLEEP = 0.05;
const SLEEP_GROWTH = 1.5;

/**
 * Starts a wait's clock. The result throws if the wait is over, or returns how long it may sleep.
 */
function limitOf(
  { name, uninterruptible }: Pick<Wait<unknown>, "name" | "uninterruptible">,
  { signal, timeout = Infinity }: WaitOptions = {},
): () => number {
  const deadline = performance.now() + timeout;
  return () => {
    throwIfAborted(signal);
    const left = deadline - performance.now();
    if (left <= 0) throw timedOut(name, timeout);
    if (!uninterruptible && context.isStopping()) throw stopped(name);
    return Math.min(left, signal ? TOKEN_POLL_INTERVAL : WATCHDOG_INTERVAL);
  };
}

/** Blocks until `wait.attempt` returns a result. */
export function parkSync<T>(wait: Wait<T>, given?: WaitOptionsOrSignal): T {
  const options = optionsOf(given);
  checkWaitSync(wait.name, options);
  undoUndelivered();
  if (options?.timeout !== 0) return block(wait, options, limitOf);
  const result = wait.attempt();
  if (result === undefined) throw timedOut(wait.name, 0);
  return result;
}

function noLimit(): () => number {
  return () => WATCHDOG_INTERVAL;
}

/**
 * Given only an uninterruptible `wait`, blocks until it ends, with no checks. A thread that may not
 * block spins. `parkSync` passes the rest, so that a bundle with only latches has none of that
 * code.
 */
export function block<T>(
  wait: Wait<T>,
  options?: WaitOptions,
  startLimit: (wait: Wait<T>, options?: WaitOptions) => () => number = noLimit,
): T {
  const contender = new Contender("blocking");
  const rounds = SPIN_ROUNDS + (wait.uninterruptible ? LATCH_SLEEPS : 0);
  let limit: (() => number) | undefined;
  try {
    for (let deferrals = 0;;) {
      for (let round = 0; round < rounds; round++) {
        const result = wait.attempt(contender);
        if (result !== undefined) return result;
        backOff(round);
      }
      if (!canBlock) continue;
      limit ??= startLimit(wait, options);
      const knownDeaths = deaths();
      const seen = wait.futex.register();
      contender.isDeferred = false;
      const result = wait.attempt(contender);
      if (result !== undefined) return result;
      if (!contender.isDeferred) sleep(wait, seen, knownDeaths, limit);
      else if (deferrals < LEASE_SLEEPS) backOff(SPIN_ROUNDS + deferrals++);
      else contender.starve();
      (options?.signal as Token | undefined)?.throwIfCancellationRequested();
    }
  } finally {
    contender.withdraw();
  }
}

/**
 * Returns when there is a reason to try again. Time alone is none, so it can hide no lost wake-up.
 */
function sleep(
  { futex, recheck = Infinity }: Wait<unknown>,
  seen: number,
  knownDeaths: number,
  limit: () => number,
): void {
  for (let left = recheck; left > 0 && deaths() === knownDeaths;) {
    const time = Math.min(limit(), left);
    if (Atomics.wait(futex.words, futex.index, seen, time) !== "timed-out") return;
    left -= time;
  }
}

let sleepWord: Int32Array | undefined;

/**
 * Gives up the core for a time that grows with `count`, from 50 µs to `most`. It grows fast
 * up to a few milliseconds, and on to 20 only for a waiter so idle that waking is its main cost.
 */
export function sleepBriefly(count: number, most = Infinity): void {
  const time = Math.min(SHORTEST_SLEEP * SLEEP_GROWTH ** count, 1 + count / 2);
  sleepFor(Math.min(time, TOKEN_POLL_INTERVAL, most));
}

/**
 * Gives up the core for so many milliseconds. A thread that may not block spins briefly instead.
 */
export function sleepFor(time: number): void {
  if (!canBlock) return spin(SPIN_ROUNDS);
  sleepWord ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(sleepWord, 0, 0, time);
}

/** Spins in the first {@linkcode SPIN_ROUNDS} rounds, and then sleeps, for a few more rounds. */
export function backOff(round: number): void {
  if (round < SPIN_ROUNDS) spin(round);
  else sleepFor(SHORTEST_SLEEP * SLEEP_GROWTH ** (round - SPIN_ROUNDS));
}

/** Blocks until `attempt` returns a result, for what has no one futex to sleep on. */
export function pollSync<T>(
  wait: Pick<Wait<T>, "name" | "attempt">,
  given?: WaitOptionsOrSignal,
): T {
  const options = optionsOf(given);
  checkWaitSync(wait.name, options);
  undoUndelivered();
  const limit = limitOf(wait, options);
  for (let count = options?.timeout === 0 ? 0 : -SPIN_ROUNDS;; count++) {
    const result = wait.attempt();
    if (result !== undefined) return result;
    if (count < 0) spin(count + SPIN_ROUNDS);
    else sleepBriefly(count, limit());
    throwIfAborted(options?.signal);
  }
}
