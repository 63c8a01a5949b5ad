/** Returns a function that returns whole numbers below a limit, the same ones for the same seed. */
export function seeded(state: number): (limit: number) => number {
  return (limit) => ((state = Math.imul(state, 1664525) + 1013904223 | 0) >>> 8) % limit;
}
