// `deno task test:kill [--kills N]`: bundles program.ts and runs it on the Node that is on PATH.

import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { ensure } from "../load/workload.ts";

const { values } = parseArgs({ options: { kills: { type: "string", default: "1000" } } });
ensure(/^[1-9]\d*$/.test(values.kills), `Cannot kill "${values.kills}" times: it must be a count`);

async function run(command: string, ...args: string[]): Promise<boolean> {
  return (await new Deno.Command(command, { args }).spawn().status).success;
}

const program = fileURLToPath(new URL("./program.ts", import.meta.url));
const bundle = await Deno.makeTempFile({ suffix: ".mjs" });
const passed = await run(Deno.execPath(), "bundle", "--quiet", "--output", bundle, program) &&
  await run("node", bundle, values.kills);
await Deno.remove(bundle);
Deno.exit(passed ? 0 : 1);
