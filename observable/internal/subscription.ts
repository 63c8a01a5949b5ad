import type { WaitOptionsOrSignal } from "@interlock/sync";
import { assertOptions, assertSignal, DISPOSE, isToken, optionsOf } from "@interlock/sync/internal";
import type { ObserveOptions, Unsubscribe } from "../change.ts";

/** Checks `options`, and returns its signal as an `AbortSignal`. */
export function signalOf(options: WaitOptionsOrSignal<ObserveOptions>): AbortSignal | undefined {
  assertOptions(options);
  const { signal } = optionsOf(options);
  if (signal !== undefined) assertSignal(signal);
  return isToken(signal) ? signal.signal : signal;
}

/** Runs `start` unless `signal` is aborted, and later the function that it returned, at most once. */
export function subscription(start: () => () => void, signal?: AbortSignal): Unsubscribe {
  let stop = signal?.aborted ? undefined : start();
  const unsubscribe = () => {
    signal?.removeEventListener("abort", unsubscribe);
    const stopNow = stop;
    stop = undefined;
    stopNow?.();
  };
  if (stop) signal?.addEventListener("abort", unsubscribe);
  return Object.assign(unsubscribe, { [DISPOSE]: unsubscribe });
}
