/** Some pages have no `Atomics` at all, and older engines no `pause`. */
function findPause(): (() => void) | undefined {
  return (globalThis.Atomics as { pause?: () => void } | undefined)?.pause;
}

const native = /* @__PURE__ */ findPause();
const idle = /* @__PURE__ */ new Int32Array(1);

/** Burns about 30 ns, `times` times over, without touching shared memory. */
export function pause(times: number): void {
  if (native !== undefined) { for (let i = 0; i < times; i++) native(); }
  else for (let i = 0; i < times * 4; i++) Atomics.load(idle, 0);
}

/** How many times {@linkcode spin} is worth calling before a sleep. */
export const SPIN_ROUNDS = 6;

/** Pauses, twice as long in each round, so that a busy word's cache line is left in peace. */
export function spin(round: number): void {
  pause(8 << round);
}
