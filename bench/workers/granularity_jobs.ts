// The work of the granularity suite, which its plain loops and its workers share.

export interface Film {
  Title: unknown;
  "Worldwide Gross": number | null;
}

const STEPS_PER_BLOCK = 40;

/** A function of its own, so that the engine optimises it alike for the plain loop and the workers. */
function scrambleBlock(state: number): number {
  for (let i = 0; i < STEPS_PER_BLOCK; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state;
}

/** Arithmetic that takes time in proportion to `steps`: about a microsecond for each 400. */
export function scramble(seed: number, steps: number): number {
  let state = seed + 1;
  for (let done = 0; done < steps; done += STEPS_PER_BLOCK) state = scrambleBlock(state);
  return state & 0xff;
}

export function parseLines(chunk: Uint8Array): Film[] {
  return new TextDecoder().decode(chunk).trimEnd().split("\n").map((line) => JSON.parse(line));
}

export function grossOf(films: Film[]): number {
  return films.reduce((sum, film) => sum + (film["Worldwide Gross"] ?? 0), 0);
}

export function fillRoots(values: Float64Array, from: number, to: number): void {
  for (let i = from; i < to; i++) values[i] = Math.cbrt(i);
}
