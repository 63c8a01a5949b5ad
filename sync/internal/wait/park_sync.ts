// Blocking waits: spin, register, try again, sleep.

import type { CancellationToken } from "../../cancellation_token.ts";
import { deaths } from "../shared/thread_registry.ts";
import { spin, SPIN_ROUNDS } from "./spin.ts";
import {
  admitSync,
  canBlock,
  context,
  PATROL,
  stopped,
  timedOut,
  TOKEN_PATROL,
  type Wait,
  type WaitOptions,
} from "./wait.ts";

/** An internal lock is soon free, so its waiters nap a few times, which spares the holder a notify. */
const FIRM_NAPS = 4;

/** What may end one blocking wait from outside. */
class Limits {
  readonly #wait: Pick<Wait<unknown>, "name" | "firm">;
  readonly #token: CancellationToken | undefined;
  readonly #timeout: number;
  readonly #deadline: number;

  constructor(wait: Pick<Wait<unknown>, "name" | "firm">, options: WaitOptions | undefined) {
    this.#wait = wait;
    this.#token = options?.signal as CancellationToken | undefined;
    this.#timeout = options?.timeout ?? Infinity;
    this.#deadline = this.#timeout === Infinity ? Infinity : performance.now() + this.#timeout;
  }

  /** Throws if the wait is over, and otherwise gives the time for which it may sleep. */
  allowance(): number {
    this.checkToken();
    const left = this.#deadline === Infinity ? Infinity : this.#deadline - performance.now();
    if (left <= 0) throw timedOut(this.#wait.name, this.#timeout);
    if (!this.#wait.firm && context.isStopping()) throw stopped(this.#wait.name);
    return Math.min(left, this.#token === undefined ? PATROL : TOKEN_PATROL);
  }

  checkToken(): void {
    this.#token?.throwIfCancellationRequested();
  }
}

/** Blocks until `wait.attempt` gives a result. */
export function parkSync<T>(wait: Wait<T>, options?: WaitOptions): T {
  admitSync(wait.name, options);
  if (options?.timeout !== 0) return block(wait, options);
  const result = wait.attempt();
  if (result === undefined) throw timedOut(wait.name, 0);
  return result;
}

/** {@linkcode parkSync} with no check of its arguments. A thread that may not block spins. */
export function block<T>(wait: Wait<T>, options?: WaitOptions): T {
  let limits: Limits | undefined;
  const rounds = SPIN_ROUNDS + (wait.firm ? FIRM_NAPS : 0);
  for (;;) {
    for (let round = 0; round < rounds; round++) {
      const result = wait.attempt();
      if (result !== undefined) return result;
      if (round < SPIN_ROUNDS) spin(round);
      else nap(round - SPIN_ROUNDS);
    }
    if (!canBlock) continue;
    limits ??= new Limits(wait, options);
    const knownDeaths = deaths();
    const seen = wait.cell.register();
    const result = wait.attempt();
    if (result !== undefined) return result;
    sleep(wait, { seen, knownDeaths, limits });
    limits.checkToken();
  }
}

/** Returns when there is a reason to try again. Time alone is none, so it can hide no lost wake-up. */
function sleep(
  { cell, recheck = Infinity }: Wait<unknown>,
  { seen, knownDeaths, limits }: { seen: number; knownDeaths: number; limits: Limits },
): void {
  for (let left = recheck; left > 0 && deaths() === knownDeaths;) {
    const time = Math.min(limits.allowance(), left);
    if (Atomics.wait(cell.words, cell.index, seen, time) !== "timed-out") return;
    left -= time;
  }
}

let pillow: Int32Array | undefined;

/**
 * Gives up the core for a time that grows with `count`, from 50 µs to `most`. It grows fast
 * up to a few milliseconds, and on to 20 only for a waiter so idle that waking is its main cost.
 */
export function nap(count: number, most = Infinity): void {
  if (!canBlock) return spin(SPIN_ROUNDS);
  pillow ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(pillow, 0, 0, Math.min(0.05 * 1.5 ** count, 1 + count / 2, TOKEN_PATROL, most));
}

/** Blocks until `attempt` gives a result, for what has no one cell to sleep on. */
export function pollSync<T>(wait: Pick<Wait<T>, "name" | "attempt">, options?: WaitOptions): T {
  admitSync(wait.name, options);
  const limits = new Limits(wait, options);
  for (let count = options?.timeout === 0 ? 0 : -SPIN_ROUNDS;; count++) {
    const result = wait.attempt();
    if (result !== undefined) return result;
    if (count < 0) spin(count + SPIN_ROUNDS);
    else nap(count, limits.allowance());
    limits.checkToken();
  }
}
