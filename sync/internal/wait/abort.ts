import type { CancellationToken } from "../../cancellation_token.ts";
import { isToken, WATCH } from "./wait.ts";

/** Gets the reason of a signal that has fired. */
export type AbortListener = (reason: unknown) => void;

/** The listeners of one signal, behind a single subscription: adding to a signal is linear. */
interface Audience {
  listeners: Set<AbortListener>;
  unsubscribe: () => void;
}

const audiences = new WeakMap<object, Audience>();

function subscribe(signal: AbortSignal | CancellationToken, fire: AbortListener): () => void {
  if (isToken(signal)) return signal[WATCH](fire);
  const listener = (): void => fire(signal.reason);
  signal.addEventListener("abort", listener, { once: true });
  return () => signal.removeEventListener("abort", listener);
}

/**
 * Calls `listener` when a signal or token that has not fired yet does, and never from within this
 * call. Gives the function that removes it. It keeps no process alive.
 */
export function onAbort(
  signal: AbortSignal | CancellationToken,
  listener: AbortListener,
): () => void {
  let audience = audiences.get(signal);
  if (audience === undefined) {
    const listeners = new Set<AbortListener>();
    const unsubscribe = subscribe(signal, (reason) => {
      audiences.delete(signal);
      for (const each of listeners) each(reason);
    });
    audiences.set(signal, audience = { listeners, unsubscribe });
  }
  const { listeners, unsubscribe } = audience;
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    if (audiences.get(signal) === audience) audiences.delete(signal);
    unsubscribe();
  };
}
