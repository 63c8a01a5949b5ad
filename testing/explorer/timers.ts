// One thread's simulated timers.

import { WATCHDOG_INTERVAL } from "@interlock/sync/internal";

/** What `setTimeout` and `setInterval` return. */
export class Timer {
  keepsAlive = true;

  constructor(readonly fire: () => void, public due: number, readonly period?: number) {}

  ref(): void {
    this.keepsAlive = true;
  }

  unref(): void {
    this.keepsAlive = false;
  }
}

/**
 * The parking layer's watchdog is kept apart. It looks for nothing but deaths, so it runs only
 * after one; and it outlives a schedule if a token is still being followed then.
 */
export class Timers {
  readonly #set = new Set<Timer>();
  #watchdog: Timer | undefined;
  #isWatchdogSet = false;

  /** Starts a schedule: no timer is set, and the watchdog has seen that no thread is dead. */
  reset(): void {
    this.#set.clear();
    this.#watchdog?.fire();
  }

  add(timer: Timer): Timer {
    if (timer.period !== WATCHDOG_INTERVAL) this.#set.add(timer);
    else [this.#watchdog, this.#isWatchdogSet] = [timer, true];
    return timer;
  }

  delete(timer: unknown): void {
    if (timer === this.#watchdog) this.#isWatchdogSet = false;
    else this.#set.delete(timer as Timer);
  }

  /** The watchdog, if it is set. */
  get watchdog(): Timer | undefined {
    return this.#isWatchdogSet ? this.#watchdog : undefined;
  }

  /** The first of the others to fall due. */
  get next(): Timer | undefined {
    let next: Timer | undefined;
    for (const timer of this.#set) if (next === undefined || timer.due < next.due) next = timer;
    return next;
  }

  /** Whether an interval would keep a real thread alive for ever. */
  get keepAlive(): boolean {
    if (this.watchdog?.keepsAlive) return true;
    for (const { period, keepsAlive } of this.#set) {
      if (period !== undefined && keepsAlive) return true;
    }
    return false;
  }

  /** Removes and returns the timers that are set. */
  drain(): Timer[] {
    const timers = [...this.#set];
    this.#set.clear();
    return timers;
  }

  /** Fires a timer that is due. */
  run(timer: Timer, now: number): void {
    if (timer.period === undefined) this.#set.delete(timer);
    else timer.due = now + timer.period;
    timer.fire();
  }
}
