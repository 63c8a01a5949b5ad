const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Calls `fire` from the event loop after `delay` ms of monotonic time: never early, as a bare
 * `setTimeout` may be. Gives the function that calls it off.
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
