import { CancellationToken } from "@interlock/sync";
import { assertOptions, describe } from "@interlock/sync/internal";
import type { ObserveOptions, Unsubscribe } from "../change.ts";

/** Checks `options`, and gives its signal as an `AbortSignal`. */
export function signalOf(options: ObserveOptions): AbortSignal | undefined {
  assertOptions(options);
  const { signal } = options;
  if (signal instanceof CancellationToken) return signal.signal;
  if (signal === undefined || typeof signal?.addEventListener === "function") return signal;
  throw new TypeError(
    `Cannot use ${describe(signal)} as signal: it must be an AbortSignal or a CancellationToken`,
  );
}

/** Runs `start` unless `signal` is aborted, and later the function that it gave, at most once. */
export function subscription(start: () => () => void, signal?: AbortSignal): Unsubscribe {
  let stop = signal?.aborted ? undefined : start();
  const unsubscribe = () => {
    signal?.removeEventListener("abort", unsubscribe);
    const stopNow = stop;
    stop = undefined;
    stopNow?.();
  };
  if (stop) signal?.addEventListener("abort", unsubscribe);
  return Object.assign(unsubscribe, { [Symbol.dispose]: unsubscribe });
}
