// The work of the granularity suite, which its plain loops and its workers share.

export interface Film {
  Title: unknown;
  "Worldwide Gross": number | null;
}

/** Arithmetic that takes time in proportion to `steps`: about a microsecond for each 400. */
export function scramble(seed: number, steps: number): number {
  let state = seed + 1;
  for (let i = 0; i < steps; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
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
