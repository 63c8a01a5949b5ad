import { WorkerPool } from "@interlock/pipeline";
import { execFile } from "node:child_process";
import process from "node:process";
import { promisify } from "node:util";
import { Piscina } from "piscina";
import { type Call, calling, makeCalls } from "../calling.ts";
import { DOCUMENTS, itemsOf } from "../documents.ts";
import { type Case, compare, measure, median, type Scope } from "../harness/mod.ts";
import { runtimeArguments } from "../harness/run_suite.ts";
import type { tasks } from "../workers/pool.ts";

const WORKERS = 2;
const WARM_UP_CALLS = 5000;
const IS_DENO = process.versions.deno !== undefined;
const worker = (name: string): URL => new URL(`../workers/${name}.ts`, import.meta.url);

/** Both pools, with all their workers loaded. Piscina's calls the function called `name`. */
async function pools({ defer }: Scope, name: string) {
  const ours = await WorkerPool.start<typeof tasks>(worker("pool"), { size: WORKERS });
  defer(() => ours.close());
  const filename = worker("pipeline_jobs").href;
  const piscina = new Piscina({ filename, name, minThreads: WORKERS, maxThreads: WORKERS });
  defer(() => piscina.destroy());
  await Promise.all(Array.from({ length: WORKERS }, () => piscina.run(0)));
  return { ours, piscina };
}

const describeWidth = (width: number): string =>
  width === 1 ? "one at a time" : `${width} in flight`;

function tinyCalls(width: number, target: number): Case {
  return compare(`tiny calls, ${describeWidth(width)}`, {
    unit: "calls",
    expected: (count) => count * (count + 1) / 2,
    async setup(scope) {
      const { ours, piscina } = await pools(scope, "tiny");
      return [
        calling("pool.run", (n) => ours.run("tiny", n), width),
        calling("piscina", (n) => piscina.run(n), width, target),
      ];
    },
  });
}

/**
 * Each document goes to a worker as the argument, and comes back as the result. A round has only a
 * few hundred calls with large documents, so a `cold` case is over before the engine has compiled
 * the codec. Otherwise both pools first make `WARM_UP_CALLS`.
 */
function documentCalls(set: keyof typeof DOCUMENTS, width: number, { cold = false } = {}): Case {
  const documentAt = (n: number): unknown => itemsOf(set)[n % itemsOf(set).length];
  const countKeys = (document: unknown): number => Object.keys(document as object).length;
  return compare(`${set} there and back, ${describeWidth(width)}${cold ? ", cold" : ""}`, {
    unit: "calls",
    expected(count) {
      let keys = 0;
      for (let n = 0; n < count; n++) keys += countKeys(documentAt(n));
      return keys;
    },
    async setup(scope) {
      const { ours, piscina } = await pools(scope, "echo");
      const callOurs: Call = (n) => ours.run("echo", documentAt(n)).then(countKeys);
      const callTheirs: Call = (n) => piscina.run(documentAt(n)).then(countKeys);
      for (const call of cold ? [] : [callOurs, callTheirs]) {
        await makeCalls(call, WARM_UP_CALLS, width);
      }
      return [calling("pool.run", callOurs, width), calling("piscina", callTheirs, width, 1.5)];
    },
  });
}

async function footprint(figure: string): Promise<number> {
  const args = [...runtimeArguments(worker("pool_footprint")), figure];
  const env = { ...process.env, NO_COLOR: "1" };
  return Number((await promisify(execFile)(process.execPath, args, { env })).stdout);
}

/** A peak depends on when the collector runs, so this is the median of several processes. */
async function peakMegabytes(figure: string): Promise<number> {
  const peaks: number[] = [];
  for (let i = 0; i < 5; i++) peaks.push(await footprint(figure));
  return median(peaks);
}

export default [
  tinyCalls(1, IS_DENO ? 3 : 2),
  tinyCalls(64, IS_DENO ? 20 : 10),
  documentCalls("webhooks", 1, { cold: true }),
  ...(Object.keys(DOCUMENTS) as (keyof typeof DOCUMENTS)[])
    .flatMap((set) => [documentCalls(set, 1), documentCalls(set, 64)]),
  measure("an idle pool of two", async () => [
    { label: "share of a core (to be under 1)", value: await footprint("idle"), unit: "%" },
  ]),
  measure("peak memory of 20,000 tiny runs", async () => [
    { label: "the process (to be under 200)", value: await peakMegabytes("tinyRuns"), unit: "MB" },
  ]),
  measure("peak memory of six 100 MB items, there and back", async () => [
    {
      label: "the process (to be under 900)",
      value: await peakMegabytes("largeItems"),
      unit: "MB",
    },
  ]),
];
