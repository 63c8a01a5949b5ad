import { expose, type TaskInfo } from "@interlock/pipeline";
import { itemsOf } from "../documents.ts";
import { fillRoots, type Film, grossOf, parseLines, scramble } from "./granularity_jobs.ts";

const films = itemsOf("movies") as Film[];

export const tasks = expose({
  scramble: (seed: number, { context: steps }: TaskInfo<number>) => scramble(seed, steps),
  grossAt: (at: number) => grossOf([films[at]]),
  grossOfFilm: (film: Film) => grossOf([film]),
  filmAt: (at: number) => films[at],
  parseLine: (line: string): Film => JSON.parse(line),
  parseChunk: parseLines,
  grossOfChunk: (chunk: Uint8Array) => grossOf(parseLines(chunk)),
  fill(
    range: number,
    { context: { values, size } }: TaskInfo<{ values: Float64Array; size: number }>,
  ) {
    fillRoots(values, range * size, Math.min((range + 1) * size, values.length));
  },
});
