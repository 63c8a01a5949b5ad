// Builds and starts Program.cs.

import { spawn, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

/** Runs one of the program's jobs, and returns its result. */
export type Peer = (job: string, threads: number, count: number) => Promise<number>;

const env = { ...process.env, DOTNET_CLI_TELEMETRY_OPTOUT: "1", DOTNET_NOLOGO: "1" };

/** Whether the SDK of .NET 10 or later is on the path. */
export function hasDotnet(): boolean {
  return parseInt(spawnSync("dotnet", ["--version"], { env, encoding: "utf8" }).stdout) >= 10;
}

/** The program ends when this process does, which closes its input. */
export function startPeer(): Peer {
  const folder = mkdtempSync(join(tmpdir(), "dotnet-peer-"));
  process.on("exit", () => rmSync(folder, { recursive: true }));
  cpSync(fileURLToPath(new URL(".", import.meta.url)), folder, { recursive: true });
  const command = ["build", "-c", "Release", "-o", "out", "--disable-build-servers"];
  const build = spawnSync("dotnet", command, { cwd: folder, env, encoding: "utf8" });
  if (build.status !== 0) throw new Error(`Cannot build the .NET program: ${build.stdout}`);

  const program = spawn("dotnet", [join(folder, "out", "peer.dll")], {
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const answers = createInterface({ input: program.stdout })[Symbol.asyncIterator]();
  return async (job, threads, count) => {
    program.stdin.write(`${job} ${threads} ${count}\n`);
    return Number((await answers.next()).value);
  };
}
