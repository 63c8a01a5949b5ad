/** The temperatures along a rod, twice: each phase reads one copy and writes the other. */
export type Rod = readonly [Float64Array, Float64Array];

/** A cold rod whose left end is held at 100 degrees. */
export function createRod(length: number): Rod {
  const copy = () => new Float64Array(new SharedArrayBuffer(length * 8)).fill(100, 0, 1);
  return [copy(), copy()];
}

/** Lets heat flow for one phase in the points from `start` up to `end`. */
export function flow(rod: Rod, phase: number, [start, end]: readonly [number, number]): void {
  const [now, next] = [rod[phase % 2], rod[(phase + 1) % 2]];
  for (let i = start; i < end; i++) next[i] = (now[i - 1] + 2 * now[i] + now[i + 1]) / 4;
}
