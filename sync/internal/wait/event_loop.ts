// Lets the event loop turn during a run of promise forms that need not wait. Their promises are
// settled already, so a loop over them would run on microtasks alone, and starve timers and I/O.
//
// Now and then a call posts a task as a probe. If that has still not run a TIME_SLICE later, the
// event loop is starving, and all promise forms settle only after it. They still take effect at
// once.

import { realSetImmediate, realSetTimeout } from "./timer.ts";

/** The milliseconds between probes, and how long one may go without running. */
const TIME_SLICE = 3;
/** The clock costs as much as two fast calls, so while calls are fast it is read once in so many. */
const CALLS_PER_READING = 16;
/** Calls are fast if two readings are less than so many milliseconds apart. */
const FAST = 0.1;

/**
 * While it has other work, Deno polls for I/O only once in 61 turns. An idle turn takes about 2 µs,
 * so a yield there lasts for that many, unless they are not idle.
 */
const DENO_TURNS = 64;

/** The calls until the clock is next read. A simulated event loop sets it to `Infinity`. */
export const timeSlice = { callsLeft: 0 };

let lastReading = 0;
let probedAt = 0;
let probe: Promise<void> | undefined;
let isYielding = false;

/** Calls `task` after a turn of the event loop, without the least delay that timers have. */
export function afterTurn(task: () => void): void {
  // Bun and Deno run few timers between messages, so an immediate is best. One with another name is
  // a fake, installed before this module loaded, that might never run.
  if (realSetImmediate?.name === "setImmediate") realSetImmediate(task);
  else if (typeof MessageChannel === "undefined") realSetTimeout(task);
  else {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      task();
    };
    port2.postMessage(0);
  }
}

function startProbe(resolve: () => void): void {
  let turns = "Deno" in globalThis ? DENO_TURNS : 1;
  afterTurn(function next() {
    const isIdle = isYielding && performance.now() - lastReading < TIME_SLICE;
    if (isIdle && --turns > 0) return afterTurn(next);
    probe = undefined;
    isYielding = false;
    resolve();
  });
}

/** Started from an empty stack: an overflow would reject it, and so every call that waits for it. */
function ensureProbe(): void {
  probe ??= Promise.resolve().then(() => new Promise(startProbe));
}

function readClock(): void {
  const now = performance.now();
  timeSlice.callsLeft = now - lastReading < FAST ? CALLS_PER_READING : 0;
  lastReading = now;
  // The clock goes back when fake timers are installed or removed.
  if (Math.abs(now - probedAt) < TIME_SLICE) return;
  probedAt = now;
  isYielding = probe !== undefined;
  ensureProbe();
  timeSlice.callsLeft = 0;
}

/**
 * Counts one promise form that is about to settle. If the event loop is due a turn, returns a
 * promise that resolves after it. Its callbacks run in the order of these calls.
 */
export function dueTurn(): Promise<void> | undefined {
  if (--timeSlice.callsLeft > 0) return undefined;
  if (!isYielding) readClock();
  return isYielding ? probe : undefined;
}

/**
 * For a promise form that succeeds without `park`: return or await this last. It is `undefined`,
 * except every few milliseconds of an unbroken run, when it resolves after a turn of the event
 * loop.
 */
export function yieldIfDue(): Promise<void> | undefined {
  // The extra step keeps it behind the calls that `park` settles after the same turn.
  return dueTurn()?.then();
}

/** Says that the calls have become slow, so that the next one reads the clock. */
export function noteSlowWork(): void {
  if (timeSlice.callsLeft !== Infinity) timeSlice.callsLeft = 0;
}

/** Resolves after a turn of the event loop in which timers and I/O can run, whether due or not. */
export function nextTurn(): Promise<void> {
  if (timeSlice.callsLeft === Infinity) return Promise.resolve();
  lastReading = performance.now();
  ensureProbe();
  isYielding = true;
  timeSlice.callsLeft = 0;
  return probe!;
}
