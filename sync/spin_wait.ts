import { assertFunction, refusePromise } from "./internal/check.ts";
import { INSPECT, type InspectArguments, show } from "./internal/inspect.ts";
import { poll } from "./internal/wait/park.ts";
import { pollSync, sleepBriefly } from "./internal/wait/park_sync.ts";
import { spin, SPIN_ROUNDS } from "./internal/wait/spin.ts";
import { context, stopped, type Wait } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

/** The longest pause of `spinOnce`, in milliseconds. */
const LONGEST_YIELD = 4;

function until(condition: () => unknown): Pick<Wait<true>, "name" | "attempt"> {
  assertFunction(condition, "condition");
  const name = "SpinWait.spinUntil";
  return { name, attempt: () => refusePromise(condition(), name) ? true : undefined };
}

/**
 * Back-off for a retry loop: the first spins burn a little time, and later ones give up the core.
 * It belongs to one thread, and is not shared.
 *
 * @example
 * ```ts
 * import { AtomicInt32, SpinWait } from "@interlock/sync";
 *
 * const turn = new AtomicInt32();
 * const spinner = new SpinWait();
 * while (turn.compareExchange(0, 1) !== 0) spinner.spinOnce();
 *
 * await SpinWait.spinUntil(() => turn.load() === 1, { timeout: 1000 });
 * ```
 */
export class SpinWait {
  #count = 0;

  /** Calls `condition`, ever less often, until it returns something truthy. */
  static async spinUntil(condition: () => unknown, options?: WaitOptionsOrSignal): Promise<void> {
    await poll(until(condition), options);
  }

  /** Blocks until `condition` returns something truthy. */
  static spinUntilSync(condition: () => unknown, options?: WaitOptionsOrSignal): void {
    pollSync(until(condition), options);
  }

  /** How often `spinOnce` was called since the last `reset`. */
  get count(): number {
    return this.#count;
  }

  /** Whether the next `spinOnce` gives up the core: the moment to turn to a real wait. */
  get nextSpinWillYield(): boolean {
    return this.#count >= SPIN_ROUNDS;
  }

  /**
   * Pauses, for longer with each call, up to a few milliseconds. A thread that was asked to stop
   * gets `ThreadStoppedError` instead of yielding. A browser's main thread only ever spins.
   */
  spinOnce(): void {
    if (!this.nextSpinWillYield) spin(this.#count);
    else if (context.isStopping()) throw stopped("SpinWait.spinOnce");
    else sleepBriefly(this.#count - SPIN_ROUNDS, LONGEST_YIELD);
    this.#count++;
  }

  /** Starts again from the shortest pause. */
  reset(): void {
    this.#count = 0;
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "SpinWait";
  }

  /** Shows its state. */
  [INSPECT](...runtime: InspectArguments): string {
    const { count, nextSpinWillYield } = this;
    return show("SpinWait", { count, nextSpinWillYield }, runtime);
  }
}
