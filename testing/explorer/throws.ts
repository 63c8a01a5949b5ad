// Tells when a thread is under a latch, where the explorer may make a step throw, as a call does at the
// end of the stack. Everything from the first try for a latch to the wake-up after its release counts,
// and so does a whole transaction.

import { context, Latch } from "@interlock/sync/internal";

/** What such a step throws. Its call may have taken effect or not. */
export function injectedError(): Error {
  return Object.assign(new RangeError("The explorer made this step throw"), {
    name: "InjectedError",
  });
}

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

let depth = 0;
/** An error is on its way through a latch's `catch`, where a second throw is not simulated. */
let isUnwinding = false;

/** Whether this thread's next step may throw. */
export function mayThrow(): boolean {
  return !isUnwinding && (depth > 0 || context.transaction !== undefined);
}

function noteUnwinding(fn: AnyFunction): AnyFunction {
  return function (...args): unknown {
    try {
      return fn.apply(this, args);
    } catch (error) {
      isUnwinding = true;
      throw error;
    }
  };
}

for (const name of ["run", "tryRun", "call", "tryCallQuickly", "acquire"] as const) {
  const hold = Latch.prototype[name] as AnyFunction;
  (Latch.prototype[name] as AnyFunction) = function (fn, ...args): unknown {
    depth++;
    try {
      return hold.call(this, fn && noteUnwinding(fn as AnyFunction), ...args);
    } finally {
      if (--depth === 0) isUnwinding = false;
    }
  };
}
