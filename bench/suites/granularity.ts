// When parallel work pays: the figures of docs/pipelines.md. All use a started pool of two workers.

import { lineChunks, parallelFor, pipeline, WorkerPool } from "@interlock/pipeline";
import { itemsOf } from "../documents.ts";
import { compare, type Contender, type Scope } from "../harness/mod.ts";
import type { tasks } from "../workers/granularity.ts";
import {
  fillRoots,
  type Film,
  grossOf,
  parseLines,
  scramble,
} from "../workers/granularity_jobs.ts";

const RANGE_SIZE = 16_384;
/** In milliseconds. */
const WARM_UP = 1500;

const films = itemsOf("movies") as Film[];
const add = (a: number, b: number): number => a + b;
const addFilm = (sum: number, film: Film): number => sum + grossOf([film]);
const grossOfAll = (count: number): number => grossOf(films) * (count / films.length);

function* repeat<T>(count: number, itemAt: (n: number) => T): Generator<T> {
  for (let n = 0; n < count; n++) yield itemAt(n);
}

async function startPool({ defer }: Scope): Promise<WorkerPool<typeof tasks>> {
  const entry = new URL("../workers/granularity.ts", import.meta.url);
  const pool = await WorkerPool.start<typeof tasks>(entry, { size: 2 });
  defer(() => pool.close());
  return pool;
}

/** The plain loop's rate shows how long one item takes. */
function workPerItem(steps: number) {
  function plainLoop(count: number): number {
    let sum = 0;
    for (let n = 0; n < count; n++) sum += scramble(n, steps);
    return sum;
  }
  return compare(`${steps} steps of work for each item`, {
    unit: "items",
    expected: plainLoop,
    async setup(scope) {
      const task = (await startPool(scope)).task("scramble", { context: steps });
      const run = (count: number) => pipeline(repeat(count, (n) => n)).map(task).reduce(add, 0);
      // Until the compiler has finished with three threads' code, it takes a core from the workers.
      for (const end = performance.now() + WARM_UP; performance.now() < end;) await run(5000);
      return [{ name: "a pool stage", run }, { name: "a plain loop", run: plainLoop }];
    },
  });
}

export default [
  compare("the cost of an item and of a result", {
    unit: "items",
    step: films.length,
    expected: grossOfAll,
    async setup(scope) {
      const pool = await startPool(scope);
      const places = (count: number) => pipeline(repeat(count, (n) => n % films.length));
      const records = (count: number) => pipeline(repeat(count, (n) => films[n % films.length]));
      return [
        {
          name: "a number each way",
          run: (count) => places(count).map(pool.task("grossAt")).reduce(add, 0),
        },
        {
          name: "a record as the item",
          run: (count) => records(count).map(pool.task("grossOfFilm")).reduce(add, 0),
        },
        {
          name: "a record as the result",
          run: (count) => places(count).map(pool.task("filmAt")).reduce(addFilm, 0),
        },
      ];
    },
  }),
  ...[40, 400, 4000, 40_000].map(workPerItem),
  compare("parsing JSON lines", {
    unit: "lines",
    step: films.length,
    expected: grossOfAll,
    async setup(scope) {
      const pool = await startPool(scope);
      const bytes = new TextEncoder().encode(
        films.map((film) => `${JSON.stringify(film)}\n`).join(""),
      );
      const chunks = (count: number) =>
        pipeline(lineChunks(repeat(count / films.length, () => bytes)));
      const toLines = (chunk: Uint8Array) => new TextDecoder().decode(chunk).trimEnd().split("\n");
      return [
        {
          name: "chunks in, sums out",
          run: (count) => chunks(count).map(pool.task("grossOfChunk")).reduce(add, 0),
        },
        {
          name: "chunks in, records out",
          run: (count) => chunks(count).flatMap(pool.task("parseChunk")).reduce(addFilm, 0),
        },
        {
          name: "lines in, records out",
          run: (count) =>
            chunks(count).flatMap(toLines).map(pool.task("parseLine")).reduce(addFilm, 0),
        },
        {
          name: "one thread",
          run: (count) => chunks(count).reduce((sum, chunk) => sum + grossOf(parseLines(chunk)), 0),
        },
      ];
    },
  }),
  compare("cube roots in a shared array", {
    unit: "elements",
    maxCount: 2 ** 23,
    expected: () => true,
    async setup(scope) {
      const pool = await startPool(scope);
      const filling = (name: string, fill: (values: Float64Array) => unknown): Contender => ({
        name,
        async run(count, timer) {
          const values = new Float64Array(new SharedArrayBuffer(count * 8)).fill(-1);
          await timer.time(() => fill(values));
          return values.every((value, i) => value === Math.cbrt(i));
        },
      });
      const inRanges = (size: number) => (values: Float64Array) =>
        parallelFor(
          0,
          Math.ceil(values.length / size),
          pool.task("fill", { context: { values, size } }),
        );
      return [
        filling("a range for each call", inRanges(RANGE_SIZE)),
        filling("an element for each call", inRanges(1)),
        filling("a plain loop", (values) => fillRoots(values, 0, values.length)),
      ];
    },
  }),
];
