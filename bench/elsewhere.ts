// Runs the benchmarks on Bun, or on Node 24 or later, from a temporary copy that npm sets up:
//
//     deno run -A bench/elsewhere.ts node|bun [ARGUMENTS OF deno task bench]

import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT, temporaryFolder } from "../testing/folder.ts";

const MODULES = ["sync", "collections", "observable", "pipeline"];
const FLAGS: Record<string, string[]> = {
  node: ["--experimental-transform-types", "--no-warnings"],
  bun: [],
};

function configOf(member: string): Record<string, Record<string, string>> {
  return JSON.parse(Deno.readTextFileSync(join(CHECKOUT, member, "deno.json")));
}

async function main([runtime, ...args]: string[]): Promise<number> {
  if (!Object.hasOwn(FLAGS, runtime)) {
    console.error(`Cannot run the benchmarks on "${runtime}": the choices are node and bun`);
    return 2;
  }
  await using folder = temporaryFolder();
  for (const name of [...MODULES, "bench", "examples"]) {
    cpSync(join(CHECKOUT, name), join(folder.path, name), { recursive: true });
  }
  for (const module of MODULES) {
    const { name, version, exports } = configOf(module);
    folder.write(`${module}/package.json`, { name, version, exports, type: "module" });
  }
  folder.write("package.json", { type: "module", workspaces: MODULES });
  const peers = Object.values(configOf("bench").imports).map((peer) => peer.slice("npm:".length));
  await folder.run("npm", "install", "--no-audit", "--no-fund", ...peers);
  const command = [...FLAGS[runtime], "bench/main.ts", ...args];
  return spawnSync(runtime, command, { cwd: folder.path, stdio: "inherit" }).status ?? 1;
}

Deno.exitCode = await main(Deno.args);
