import { DISPOSE } from "./internal/dispose.ts";
import { INSPECT, type InspectArguments, show } from "./internal/inspect.ts";
import { HOLD, type Releasable } from "./internal/lock/hold.ts";
import { overdue, releaseOverdue, StackOverflow } from "./internal/wait/overdue.ts";

/**
 * One hold on a lock or permit. Guards own locks, threads do not: two tasks on one thread exclude
 * each other as two threads do.
 *
 * @example
 * ```ts
 * import { Mutex } from "@interlock/sync";
 *
 * const mutex = new Mutex();
 * {
 *   using _guard = await mutex.lock();
 *   // Released at the end of this block, also if it throws.
 * }
 * ```
 */
export class Guard implements Disposable {
  static {
    // Compiling a function takes 40 KB of stack, which the deepest guard of a recursion lacks.
    new Guard(undefined!)[DISPOSE]();
  }

  /** What this guard holds, until it is released. */
  [HOLD]: Releasable | undefined;

  /** Guards come from locks; there is no need to make one. */
  constructor(held: Releasable) {
    this[HOLD] = held;
  }

  /** Releases the hold. A second call does nothing. */
  release(): void {
    const held = this[HOLD];
    if (held === undefined) return;
    this[HOLD] = undefined;
    try {
      held.release();
    } catch (error) {
      if ((error as Error).constructor === StackOverflow) {
        overdue[overdue.length] = held;
        Promise.resolve().then(releaseOverdue);
      }
      throw error;
    }
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "Guard";
  }

  /** Shows whether it still holds. */
  [INSPECT](...runtime: InspectArguments): string {
    return show(this[Symbol.toStringTag], { isHeld: this[HOLD] !== undefined }, runtime);
  }

  /** Calls `release`. */
  [DISPOSE](): void {
    this.release();
  }
}
