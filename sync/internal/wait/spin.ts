/** So many atomic loads take about as long as one `Atomics.pause`. */
const LOADS_PER_PAUSE = 4;

/** Older engines have no `pause`, and some pages no `Atomics` at all. */
function findPause(): () => void {
  const idle = new Int32Array(1);
  return (globalThis.Atomics as { pause?: () => void } | undefined)?.pause ?? (() => {
    for (let i = 0; i < LOADS_PER_PAUSE; i++) Atomics.load(idle, 0);
  });
}

const pauseOnce = /* @__PURE__ */ findPause();

/** Burns about 30 ns, `times` times over, without touching shared memory. */
export function pause(times: number): void {
  for (let i = 0; i < times; i++) pauseOnce();
}

/** How many times {@linkcode spin} is worth calling before a sleep. */
export const SPIN_ROUNDS = 6;

/** Pauses, twice as long in each round, so that a busy word's cache line is left in peace. */
export function spin(round: number): void {
  pause(8 << round);
}
