import { isToken, type Token, WATCH } from "./wait.ts";

/** Gets the reason of a signal that has fired. */
export type AbortListener = (reason: unknown) => void;

/** Adds a listener, and returns the function that removes it. */
type Subscription = (listener: AbortListener) => () => void;

/**
 * The listeners of each signal are behind a single subscription, as adding to a signal is linear.
 */
const subscriptions = /* @__PURE__ */ new WeakMap<object, Subscription>();

function listen(signal: AbortSignal | Token, fire: AbortListener): () => void {
  if (isToken(signal)) return signal[WATCH](fire);
  const listener = (): void => fire(signal.reason);
  signal.addEventListener("abort", listener, { once: true });
  return () => signal.removeEventListener("abort", listener);
}

function subscribe(signal: AbortSignal | Token): Subscription {
  const listeners = new Set<AbortListener>();
  const stopListening = listen(signal, (reason) => {
    subscriptions.delete(signal);
    for (const each of listeners) each(reason);
  });
  const subscription: Subscription = (listener) => {
    listeners.add(listener);
    return () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      if (subscriptions.get(signal) === subscription) subscriptions.delete(signal);
      stopListening();
    };
  };
  subscriptions.set(signal, subscription);
  return subscription;
}

/**
 * Calls `listener` when a signal or token that has not fired yet does, and never from within this
 * call. Returns the function that removes it. It keeps no process alive.
 */
export function onAbort(signal: AbortSignal | Token, listener: AbortListener): () => void {
  return (subscriptions.get(signal) ?? subscribe(signal))(listener);
}
