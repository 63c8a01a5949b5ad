// Operations for waits that race with time-outs and cancellation.

import type { CancellationTokenSource, Guard } from "@interlock/sync";
import type { Random } from "./random.ts";
import { BLOCKED, type Operations, type RunContext, type Step, thrown } from "./scenario.ts";

/** How long a call waits. */
export interface Patience {
  timeout: number | undefined;
  /** Whether it passes the subject's token. */
  cancellable: boolean;
  /** What the operation's own `argument` made, if it has one. */
  value?: unknown;
}

/** A subject whose waits can be cancelled. */
export interface Cancellable {
  source: CancellationTokenSource;
}

/** The part of a model that says whether they have been. */
export interface Cancelled {
  cancelled?: boolean;
}

function patience(random: Random): Patience {
  return {
    timeout: random.pick([undefined, undefined, 0, 5]),
    cancellable: random.pick([false, false, true]),
  };
}

/** The operation that cancels them. */
export const cancel = {
  run: ({ source }: Cancellable) => source.cancel(),
  model: (state: Cancelled) => void (state.cancelled = true),
};

/**
 * A step at which a call may give up: by its token at any time, and by its time-out if `step` is
 * blocked or `isHeldBack`. `undo` takes back the call's earlier steps.
 */
export function impatient<State extends Cancelled>(
  step: Step<State>,
  { undo, isHeldBack }: { undo?: Step<State>; isHeldBack?: Step<State> } = {},
): Step<State> {
  return (state, { timeout, cancellable, value }: Patience, context) => {
    const giveUp = (name: string): string => (undo?.(state, undefined, context), thrown(name));
    const [isCancelled, isTimed] = [cancellable && state.cancelled, timeout !== undefined];
    if (context.isCutShort && context.choose(2)) return giveUp("InjectedError");
    if (isCancelled && context.choose(2)) return giveUp("AbortError");
    if (isTimed && isHeldBack?.(state, undefined, context) && context.choose(2)) {
      return giveUp("TimeoutError");
    }
    const outcome = step(state, value, context);
    if (outcome !== BLOCKED) return outcome;
    if (isTimed) return giveUp("TimeoutError");
    return isCancelled ? giveUp("AbortError") : BLOCKED;
  };
}

/** Calls `next` with a result at once, or with what a promise returns. */
export function andThen<T, R>(result: T | Promise<T>, next: (value: T) => R): R | Promise<R> {
  return result instanceof Promise ? result.then(next) : next(result);
}

/** Releases `guard` once `fn`, and any promise that it returns, has ended. */
export function holding(guard: Guard, fn: () => unknown): unknown {
  let result: unknown;
  try {
    result = fn();
    return result instanceof Promise ? result.finally(() => guard.release()) : result;
  } finally {
    if (!(result instanceof Promise)) guard.release();
  }
}

/** Calls one form of a method, with the call's options under those of a last plain argument. */
// deno-lint-ignore no-explicit-any
export type Caller = (object: any, method: string, ...args: any[]) => any;

/** The promise and the blocking form of one wait. `run` gets the function that makes such calls. */
export function bothForms<Subject extends Cancellable, State>(
  name: string,
  { argument, run, model, weight = 2, overlaps = true }: {
    argument?(random: Random): unknown;
    run(
      subject: Subject,
      wait: Caller,
      context: RunContext & Pick<Patience, "value">,
    ): unknown;
    model: Step<State> | Step<State>[];
    weight?: number;
    overlaps?: boolean;
  },
): Operations<Subject, State> {
  return Object.fromEntries(["", "Sync"].map((suffix) => [name + suffix, {
    weight,
    model,
    overlaps: overlaps && suffix === "",
    argument: (random: Random) => ({
      ...patience(random),
      ...argument && { value: argument(random) },
    }),
    run(subject: Subject, { timeout, cancellable, value }: Patience, context: RunContext) {
      const options = { timeout, signal: cancellable ? subject.source.token : undefined };
      return run(subject, (object, method, ...args) => {
        const extra = args.at(-1)?.constructor === Object ? args.pop() : {};
        return object[method + suffix](...args, { ...options, ...extra });
      }, { ...context, value });
    },
  }]));
}
