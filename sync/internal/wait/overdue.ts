// Releases that ran out of stack. A `catch` there can call no JavaScript (see latch.ts), so it adds
// what it still holds to `overdue`, and passes `releaseOverdue` to a promise's `then`. That runs once
// the stack has unwound, or sooner if this thread blocks, or tries or inspects a lock. Where even
// `instanceof` and `push` could overflow, plain accesses stand in for them.

import type { Releasable } from "../lock/hold.ts";

/** The class of the engine's error for a stack overflow. Firefox has one of its own. */
export const StackOverflow: ErrorConstructor =
  (globalThis as { InternalError?: ErrorConstructor }).InternalError ?? RangeError;

/** What this thread has yet to release. A `release` that overflows must be safe to call again. */
export const overdue: Releasable[] = [];

/** Releases it. */
export function releaseOverdue(): void {
  // A release may itself come here, so each leaves the list before it runs.
  while (overdue.length > 0) {
    const held = overdue.pop()!;
    try {
      held.release();
    } catch (error) {
      if ((error as Error).constructor === StackOverflow) overdue[overdue.length] = held;
      throw error;
    }
  }
}
