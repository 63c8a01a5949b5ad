// Runs the scenarios in testing/scenarios/ under many schedules. See docs/testing.md.

import { parseArgs } from "node:util";
import type { ScheduleReport } from "./explorer/worker_set.ts";
import { Explorer, type Target } from "./explorer/explorer.ts";

const USAGE =
  "Usage: deno task explore [NAME...] [--schedules N] [--from SEED] [--seed SEED] [--cores N] " +
  "[--sabotage notify|compareExchange]";
const FOLDER = new URL("./scenarios/", import.meta.url);
/** How much of a finding's trace is shown unasked. */
const TRACE_TAIL = 60;

function wholeNumber(text: string, flag: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new RangeError(`Cannot use "${text}" as --${flag}: it must be from 1 to 999999999`);
}

function sabotageNamed(text: string | undefined): Target["sabotage"] {
  if (text === undefined || text === "notify" || text === "compareExchange") return text;
  throw new RangeError(`Cannot use "${text}" as --sabotage: it must be notify or compareExchange`);
}

function readArguments() {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      schedules: { type: "string", default: "2000" },
      from: { type: "string", default: "1" },
      seed: { type: "string" },
      sabotage: { type: "string" },
      cores: { type: "string", default: String(Math.min(navigator.hardwareConcurrency, 8)) },
    },
  });
  return {
    filters: positionals,
    sabotage: sabotageNamed(values.sabotage),
    schedules: wholeNumber(values.schedules, "schedules"),
    firstSeed: wholeNumber(values.from, "from"),
    seed: values.seed === undefined ? undefined : wholeNumber(values.seed, "seed"),
    cores: values.seed === undefined ? wholeNumber(values.cores, "cores") : 1,
  };
}

type Options = ReturnType<typeof readArguments>;

/** The files to run, with the one export that is wanted of each, if a filter names it. */
function select(filters: string[]): { file: string; only?: string }[] {
  const files = [...Deno.readDirSync(FOLDER)]
    .filter(({ name }) => name.endsWith(".ts") && !name.endsWith("_test.ts"))
    .map(({ name }) => name.slice(0, -".ts".length)).sort();
  if (filters.length === 0) return files.map((file) => ({ file }));
  return filters.flatMap((filter) => {
    const [part, only] = filter.split("/");
    const found = files.includes(part) ? [part] : files.filter((file) => file.includes(part));
    if (found.length > 0) return found.map((file) => ({ file, only }));
    throw new RangeError(`Cannot find a scenario like "${filter}": there are ${files.join(", ")}`);
  });
}

function print({ summary, trace }: ScheduleReport, tail = Infinity): void {
  const cut = trace.length > tail ? [`... ${trace.length - tail} earlier steps`] : [];
  console.log([...cut, ...trace.slice(-tail), "", ...summary, ""].join("\n"));
}

/** Runs one scenario, and tells whether it was clean. */
async function run(
  explorer: Explorer,
  { label, target, options }: { label: string; target: Target; options: Options },
): Promise<boolean> {
  if (options.seed !== undefined) {
    const story = await explorer.replay(target, options.seed);
    console.log(`${label}, seed ${options.seed}`);
    print(story);
    return story.problem === undefined;
  }
  const start = performance.now();
  const { schedules, steps, kills, throws, story } = await explorer.explore(target, options);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  const killed = kills > 0 ? `, ${kills} kills inside a call` : "";
  const thrown = throws > 0 ? `, ${throws} throws` : "";
  const figures = `${schedules} schedules, ${steps} steps${killed}${thrown}, ${seconds} s`;
  console.log(`${story ? "FAIL" : "ok  "} ${label.padEnd(36)} ${figures}`);
  if (story === undefined) return true;
  const again = await explorer.replay(target, story.seed);
  print(again.problem ? again : story, TRACE_TAIL);
  if (!again.problem) console.log("It did not recur: something outlasts a schedule in a module.");
  const fault = target.sabotage ? ` --sabotage ${target.sabotage}` : "";
  console.log(`Replay it with: deno task explore ${label} --seed ${story.seed}${fault}\n`);
  return false;
}

async function main(options: Options): Promise<boolean> {
  const selected = select(options.filters);
  using explorer = new Explorer(options.cores);
  let clean = true;
  const failing = (label: string) => (error: Error): undefined => {
    console.log(`FAIL ${label}\n${error.message}\n`);
    clean = false;
  };
  for (const { file, only } of selected) {
    const url = new URL(`${file}.ts`, FOLDER).href;
    const exported = await explorer.list(url).catch(failing(file));
    const names = exported?.filter((name) => name === (only ?? name));
    if (names?.length === 0) {
      failing(file)(new Error(`Cannot run it: it has no ${only ?? "scenario"}`));
    }
    for (const name of names ?? []) {
      const label = exported!.length === 1 && name === "default" ? file : `${file}/${name}`;
      const target = { url, name, sabotage: options.sabotage };
      if (!await run(explorer, { label, target, options }).catch(failing(label))) clean = false;
    }
  }
  return clean;
}

try {
  Deno.exit(await main(readArguments()) ? 0 : 1);
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  Deno.exit(2);
}
