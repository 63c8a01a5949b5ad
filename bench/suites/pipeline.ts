import { parallelFor, parallelMap, pipeline, WorkerPool } from "@interlock/pipeline";
import { execFile } from "node:child_process";
import process from "node:process";
import { promisify } from "node:util";
import { Piscina } from "piscina";
import { type Call, calling } from "../calling.ts";
import { compare, type Contender, measure, type Scope } from "../harness/mod.ts";
import { runtimeArguments } from "../harness/run_suite.ts";
import type { tasks } from "../workers/pipeline.ts";
import { heavy } from "../workers/pipeline_jobs.ts";

const WORKERS = 2;
const worker = (name: string): URL => new URL(`../workers/${name}.ts`, import.meta.url);
const sum = (numbers: Iterable<number>): number => [...numbers].reduce((a, b) => a + b, 0);
const range = (count: number): number[] => Array.from({ length: count }, (_, n) => n);
const sumOfTiny = (count: number): number => count * (count + 1) / 2;

async function ourPool({ defer }: Scope): Promise<WorkerPool<typeof tasks>> {
  const pool = await WorkerPool.start<typeof tasks>(worker("pipeline"), { size: WORKERS });
  defer(() => pool.close());
  await parallelMap(range(WORKERS), pool.task("tiny"));
  return pool;
}

/** The other pools, as functions that run one tiny task. */
async function peers({ defer }: Scope): Promise<Record<string, Call>> {
  const filename = worker("pipeline_jobs").href;
  const piscina = new Piscina({ filename, minThreads: WORKERS, maxThreads: WORKERS });
  defer(() => piscina.destroy());
  const calls: Record<string, Call> = { piscina: (n) => piscina.run(n) };
  // Node has no Web Workers.
  if (typeof Worker === "undefined") return calls;
  const { FixedThreadPool } = await import("poolifier-web-worker");
  const poolifier = new FixedThreadPool<number, number>(WORKERS, worker("pipeline_poolifier"));
  defer(() => poolifier.destroy());
  return { ...calls, "poolifier-web-worker": (n) => poolifier.execute(n) };
}

async function peerContenders(scope: Scope, width: number, target: number): Promise<Contender[]> {
  const calls = Object.entries(await peers(scope));
  // Their workers must have loaded before anything is timed.
  await Promise.all(calls.flatMap(([, call]) => range(WORKERS).map((n) => call(n))));
  return calls
    .map(([name, call]) => calling(name, call, width, name === "piscina" ? target : undefined));
}

async function peakMegabytes(count: number): Promise<number> {
  const args = [...runtimeArguments(worker("pipeline_memory")), String(count)];
  const { sum, peak } = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  if (sum !== sumOfTiny(count)) throw new Error(`Cannot trust the run: its sum is ${sum}`);
  return peak / 1e6;
}

const heavySums = [0];

function sumOfHeavy(count: number): number {
  for (let n = heavySums.length - 1; n < count; n++) heavySums.push(heavySums[n] + heavy(n));
  return heavySums[count];
}

export default [
  compare("tiny tasks, two workers", {
    unit: "tasks",
    expected: sumOfTiny,
    async setup(scope) {
      const task = (await ourPool(scope)).task("tiny");
      return [{
        name: "pipeline",
        run: (count) => pipeline(range(count)).map(task).reduce((total, n) => total + n, 0),
      }, ...await peerContenders(scope, 1024, 50)];
    },
  }),
  compare("CPU-bound parallelMap, two workers", {
    unit: "items",
    expected: sumOfHeavy,
    async setup(scope) {
      const task = (await ourPool(scope)).task("heavy");
      return [
        { name: "parallelMap", run: async (count) => sum(await parallelMap(range(count), task)) },
        { name: "one thread", target: 1.7, run: (count) => sum(range(count).map(heavy)) },
      ];
    },
  }),
  compare("tiny loop bodies, two workers", {
    unit: "indices",
    expected: (count) => count,
    async setup(scope) {
      const pool = await ourPool(scope);
      const marking = (name: string, loop: (count: number, context: Uint8Array) => unknown) => ({
        name,
        async run(count, timer) {
          const marks = new Uint8Array(new SharedArrayBuffer(count));
          await timer.time(() => loop(count, marks));
          return marks.reduce((once, mark) => once + Number(mark === 1), 0);
        },
      } satisfies Contender);
      const mark = (context: Uint8Array) => pool.task("mark", { context });
      return [
        marking("parallelFor", (count, marks) => parallelFor(0, count, mark(marks))),
        marking("pipeline", (_, marks) => pipeline(marks.keys()).forEach(mark(marks))),
      ];
    },
  }),
  measure("memory behind a slow last stage", async () => {
    const [few, many] = [await peakMegabytes(1e6), await peakMegabytes(1e7)];
    return [
      { label: "one million items", value: few, unit: "MB" },
      { label: "ten million items", value: many, unit: "MB" },
      { label: "ratio (to be at most 1.2)", value: many / few, unit: "x" },
    ];
  }),
];
