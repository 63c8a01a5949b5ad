// `deno task test:kill [--kills N]`: bundles each program and runs it on the Node that is on PATH.

import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { ensure } from "../load/workload.ts";

const { values } = parseArgs({ options: { kills: { type: "string", default: "1000" } } });
ensure(/^[1-9]\d*$/.test(values.kills), `Cannot kill "${values.kills}" times: it must be a count`);

async function run(command: string, ...args: string[]): Promise<boolean> {
  return (await new Deno.Command(command, { args }).spawn().status).success;
}

const bundle = await Deno.makeTempFile({ suffix: ".mjs" });
let passed = true;
for (const name of ["program.ts", "pool_program.ts"]) {
  const program = fileURLToPath(new URL(name, import.meta.url));
  passed &&= await run(Deno.execPath(), "bundle", "--quiet", "--output", bundle, program) &&
    await run("node", bundle, values.kills);
}
await Deno.remove(bundle);
Deno.exit(passed ? 0 : 1);
