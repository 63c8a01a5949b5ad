// Runs the suites in `suites/`. To add a benchmark, see `harness/mod.ts`.

import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import type { Result } from "./harness/results.ts";
import { runSuite } from "./harness/run_suite.ts";
import { formatResult, formatSummary, HEADING } from "./harness/table.ts";

const USAGE = `Usage: deno task bench [FILTER] [--json] [--rounds N]

  FILTER      a suite's name, or any part of "suite/case"
  --json      print the results as JSON
  --rounds N  timed rounds for each contender (5)

A missed target is only shown; a wrong result or a crash fails the run.`;

function readOptions() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      json: { type: "boolean" },
      rounds: { type: "string", default: "5" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (!/^[1-9]\d*$/.test(values.rounds)) {
    throw new RangeError(`Cannot run "${values.rounds}" rounds: it must be a positive integer`);
  }
  return { ...values, rounds: Number(values.rounds), filter: positionals.join(" ").toLowerCase() };
}

/** The suite that `filter` names, or else all of them, since any may hold a matching case. */
function findSuites(filter: string): string[] {
  const suites = readdirSync(new URL("./suites/", import.meta.url))
    .filter((file) => file.endsWith(".ts") && !file.endsWith("_test.ts"))
    .map((file) => file.slice(0, -".ts".length))
    .sort();
  const [named] = filter.split("/");
  return suites.includes(named) ? [named] : suites;
}

function describeMachine() {
  const name = ["deno", "bun", "node"].find((runtime) => process.versions[runtime])!;
  const runtime = `${name} ${process.versions[name]}`;
  return { runtime, cpu: cpus()[0]?.model ?? process.arch, cores: availableParallelism() };
}

async function main(): Promise<void> {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  const print = options.json ? () => {} : console.log;
  const machine = describeMachine();
  print(`${machine.runtime}, ${machine.cores} cores of ${machine.cpu}\n\n${HEADING}`);

  const results: Result[] = [];
  for (const suite of findSuites(options.filter)) {
    for await (const result of runSuite(suite, options)) {
      results.push(result);
      print(formatResult(result));
    }
  }
  if (results.length === 0) throw new Error(`Cannot run "${options.filter}": no case matches it`);
  print(`\n${formatSummary(results)}`);
  if (options.json) console.log(JSON.stringify({ ...machine, results }, null, 2));
  if (results.some((result) => "error" in result)) process.exitCode = 1;
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
