const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * The runtime's own timer function of this name, for work that is no part of a program's timing.
 * It runs while the module loads, so that fake timers which are installed later do not replace it.
 * Those of Jest and vitest may be there already, and keep the original on their `clock`.
 */
function realTimer<T>(name: string): T {
  const timer = Reflect.get(globalThis, name);
  return timer?.clock?.[`_${name}`] ?? timer;
}

/** The runtime's own `setTimeout`. */
export const realSetTimeout: typeof setTimeout = /* @__PURE__ */ realTimer("setTimeout");
/** The runtime's own `setInterval`. */
export const realSetInterval: typeof setInterval = /* @__PURE__ */ realTimer("setInterval");
/** The runtime's own `clearTimeout`, which also clears an interval. */
export const realClearTimeout: typeof clearTimeout = /* @__PURE__ */ realTimer("clearTimeout");
/** The runtime's own `setImmediate`, if it has one. */
export const realSetImmediate: ((task: () => void) => void) | undefined = /* @__PURE__ */ realTimer(
  "setImmediate",
);

/**
 * Calls `fire` from the event loop after `delay` ms of monotonic time: never early, as a bare
 * `setTimeout` may be. Returns the function that cancels it.
 */
export function startTimer(delay: number, fire: () => void, { keepAlive = true } = {}): () => void {
  const deadline = performance.now() + delay;
  let timer: ReturnType<typeof setTimeout>;
  function arm(time: number): void {
    timer = setTimeout(check, Math.min(Math.ceil(time), LONGEST_TIMER));
    if (!keepAlive) (timer as { unref?: () => void }).unref?.();
  }
  function check(): void {
    const left = deadline - performance.now();
    if (left > 0) arm(left);
    else fire();
  }
  arm(Math.max(delay, 0));
  return () => clearTimeout(timer);
}
