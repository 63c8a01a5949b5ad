// The process of one suite. Its arguments are the suite's name, the filter and the number of
// rounds; it prints each result as a line of JSON.

import process from "node:process";
import { inspect } from "node:util";
import { collectGarbage } from "./measure.ts";
import type { Case, Result } from "./results.ts";
import "./warm_up.ts";

const [suite, filter, rounds] = process.argv.slice(2);
const cases: Case[] =
  (await import(new URL(`../suites/${suite}.ts`, import.meta.url).href)).default;

for (const { name, run } of cases) {
  if (!`${suite}/${name}`.toLowerCase().includes(filter)) continue;
  collectGarbage();
  const outcome = await run(Number(rounds)).catch((error) => ({ error: inspect(error) }));
  const result: Result = { suite, name, ...outcome };
  await new Promise((written) => process.stdout.write(`${JSON.stringify(result)}\n`, written));
}
// Ends the suite's threads too, also those that a failed case left blocked.
process.exit(0);
