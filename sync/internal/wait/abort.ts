import { isToken, type Token, WATCH } from "./wait.ts";

/** Gets the reason of a signal that has fired. */
export type AbortListener = (reason: unknown) => void;

/** The listeners of one signal, behind a single subscription: adding to a signal is linear. */
interface Subscription {
  listeners: Set<AbortListener>;
  unsubscribe: () => void;
}

const subscriptions = /* @__PURE__ */ new WeakMap<object, Subscription>();

function subscribe(signal: AbortSignal | Token, fire: AbortListener): () => void {
  if (isToken(signal)) return signal[WATCH](fire);
  const listener = (): void => fire(signal.reason);
  signal.addEventListener("abort", listener, { once: true });
  return () => signal.removeEventListener("abort", listener);
}

/**
 * Calls `listener` when a signal or token that has not fired yet does, and never from within this
 * call. Returns the function that removes it. It keeps no process alive.
 */
export function onAbort(
  signal: AbortSignal | Token,
  listener: AbortListener,
): () => void {
  let subscription = subscriptions.get(signal);
  if (subscription === undefined) {
    const listeners = new Set<AbortListener>();
    const unsubscribe = subscribe(signal, (reason) => {
      subscriptions.delete(signal);
      for (const each of listeners) each(reason);
    });
    subscriptions.set(signal, subscription = { listeners, unsubscribe });
  }
  const { listeners, unsubscribe } = subscription;
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    if (subscriptions.get(signal) === subscription) subscriptions.delete(signal);
    unsubscribe();
  };
}
