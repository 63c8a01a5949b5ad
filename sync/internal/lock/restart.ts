// How a promise form waits for a latch without blocking its thread. It spins briefly, then throws
// RESTART through its attempt. `park` catches that, and makes the attempt again after a release.

import { terminating } from "../shared/thread_registry.ts";
import { type Contender, newcomer, RESTART } from "../wait/contender.ts";
import { backOff } from "../wait/park_sync.ts";
import { SPIN_ROUNDS } from "../wait/spin.ts";
import { enqueue } from "../wait/wait_queue.ts";
import { insteadOfBlocking, isGone, type Latch } from "./latch.ts";

/**
 * A last try also sleeps so many times, about 7 ms in all, so that a short hold causes no time-out.
 */
const LAST_TRY_SLEEPS = 10;
/** After one has failed, last tries do not sleep for so many milliseconds, as many may follow. */
const LAST_TRY_INTERVAL = 100;

const lastTryFailedAt = /* @__PURE__ */ new WeakMap<Latch, number>();

/** The promise form whose step is running. */
let current: Contender | undefined;

function run<T>(scope: "next" | "every", contender: Contender | undefined, step: () => T): T {
  if (contender === undefined || contender.form === "blocking") return step();
  current = contender;
  insteadOfBlocking[scope] = acquireOrRestart;
  try {
    return step();
  } finally {
    insteadOfBlocking.next = insteadOfBlocking.every = current = undefined;
  }
}

/**
 * Runs a step of an `attempt`. If the first latch that it needs is busy, a promise form abandons
 * the attempt, and makes it again once that latch is free. So the attempt must have changed nothing
 * by then, and must let every exception through. Later latches block as usual.
 */
export function restartable<T>(contender: Contender | undefined, step: () => T): T {
  return run("next", contender, step);
}

/**
 * As {@linkcode restartable}, for every latch of a step that changes nothing and runs no user code.
 */
export function restartableRead<T>(contender: Contender | undefined, step: () => T): T {
  return run("every", contender, step);
}

/**
 * For a promise form's own fast path: runs a {@linkcode restartable} step, and returns nothing if
 * its latch is busy. After a failure go on to `park`, and after a success to `yieldIfDue`.
 */
export function firstTry<T>(step: () => T): T | undefined {
  try {
    return restartable(newcomer, step);
  } catch (error) {
    if (error !== RESTART) throw error;
  }
}

function acquireOrRestart(latch: Latch): void {
  const contender = current!;
  const sleeps = contender.form === "last try" &&
    performance.now() > (lastTryFailedAt.get(latch) ?? -Infinity) + LAST_TRY_INTERVAL;
  const rounds = SPIN_ROUNDS + (sleeps ? LAST_TRY_SLEEPS : 0);
  for (let round = 0; round < rounds; round++) {
    contender.isDeferred = false;
    if (latch.attempt(contender)) return;
    backOff(round);
  }
  if (terminating.has(latch.word.holder!)) {
    // A killed thread may neither release nor be seen to end. Blocking throws in that case.
    insteadOfBlocking.every = undefined;
    contender.isDeferred = false;
    return latch.acquire();
  }
  if (sleeps) lastTryFailedAt.set(latch, performance.now());
  // A reservation ends by time alone, and a newcomer goes on to wait as a contender of its own.
  const needsRelease = !contender.isDeferred && contender !== newcomer;
  contender.obstacle = needsRelease ? (retry) => whenFree(latch, contender, retry) : undefined;
  contender.isDeferred = true;
  throw RESTART;
}

/** Waits on the event loop for a release or the holder's death, and reserves the latch in time. */
function whenFree({ word }: Latch, contender: Contender, retry: () => void): () => void {
  let isWaiting = true;
  function leave(): void {
    if (isWaiting) ticket.leave();
    isWaiting = false;
  }
  function advance(): boolean {
    const { holder } = word;
    if (holder !== undefined && !isGone(holder)) {
      contender.lose(word);
      return false;
    }
    leave();
    queueMicrotask(retry);
    return true;
  }
  const ticket = enqueue({ advance }, word);
  ticket.serve();
  return leave;
}
