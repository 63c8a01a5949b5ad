// Promise waits: time-outs, signals, stop and keep-alive around a place in line.

import { onAbort } from "./abort.ts";
import type { Futex } from "./futex.ts";
import { enqueue, isQueued, type Ticket, type Waiter } from "./wait_queue.ts";
import { joinWatchdog } from "./watchdog.ts";
import { startTimer } from "./timer.ts";
import {
  checkWait,
  context,
  optionsOf,
  stopped,
  throwIfAborted,
  timedOut,
  type Wait,
  type WaitOptions,
  type WaitOptionsOrSignal,
  WATCHDOG_INTERVAL,
} from "./wait.ts";

/** A promise wait may sleep on several futexes at once, or on none if it has a `recheck`. */
export type AsyncWait<T> = Omit<Wait<T>, "futex"> & { readonly futex: Futex | readonly Futex[] };

const pending = new Set<Pick<PromiseWaiter<unknown>, "interrupt">>();

class PromiseWaiter<T> implements Waiter {
  #tickets: Ticket[] = [];
  #cancels: (() => void)[] = [];
  #recheck: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly wait: AsyncWait<T>,
    readonly options: WaitOptions | undefined,
    readonly resolve: (result: T) => void,
    readonly reject: (reason: unknown) => void,
  ) {}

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
        this.#serve();
        this.#fail(timedOut(name, timeout));
      }));
    }
    this.#serve();
    if (context.isStopping()) this.interrupt();
  }

  #serve(): void {
    if (this.#tickets.length === 0) this.advance();
    for (const ticket of this.#tickets) ticket.serve();
    this.#planRecheck();
  }

  #planRecheck(): void {
    const { recheck } = this.wait;
    if (recheck === undefined || this.#recheck !== undefined || !pending.has(this)) return;
    this.#recheck = setTimeout(() => {
      this.#recheck = undefined;
      this.#serve();
    }, recheck);
  }

  advance(): boolean {
    try {
      throwIfAborted(this.options?.signal);
      const result = this.wait.attempt();
      if (result === undefined) {
        this.#planRecheck();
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
    for (const cancel of this.#cancels) cancel();
    for (const ticket of this.#tickets) ticket.leave();
    return true;
  }
}

function isBehindOthers({ futex, group }: AsyncWait<unknown>): boolean {
  return "key" in futex ? isQueued(futex, group) : futex.some((each) => isQueued(each, group));
}

/** Resolves once `wait.attempt` gives a result. It rejects, and never throws. */
export function park<T>(wait: AsyncWait<T>, given?: WaitOptionsOrSignal): Promise<T> {
  const options = optionsOf(given);
  try {
    checkWait(wait.name, options);
    const once = options?.timeout === 0;
    if (once || !isBehindOthers(wait)) {
      const result = wait.attempt();
      if (result !== undefined) return Promise.resolve(result);
      if (once) throw timedOut(wait.name, 0);
    }
  } catch (error) {
    return Promise.reject(error);
  }
  return new Promise((resolve, reject) => {
    new PromiseWaiter(wait, options, resolve, reject).start();
  });
}

/** The promise form of `pollSync`. */
export function poll<T>(
  wait: Pick<Wait<T>, "name" | "attempt">,
  options?: WaitOptionsOrSignal,
): Promise<T> {
  let tries = 0;
  return park({
    name: wait.name,
    futex: [],
    attempt: () => (tries++, wait.attempt()),
    get recheck(): number {
      return Math.min(Math.floor(1.25 ** tries), WATCHDOG_INTERVAL);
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
