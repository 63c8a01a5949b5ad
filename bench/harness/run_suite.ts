import { spawn } from "node:child_process";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Result } from "./results.ts";

const CASE_LIMIT_MS = 180_000;

/** The arguments that make this runtime run the file at `url`, with `gc()` available. */
export function runtimeArguments(url: URL): string[] {
  const flags = process.versions.deno
    ? ["run", "-A", "--v8-flags=--expose-gc"]
    : [...process.execArgv, "--expose-gc"];
  return [...flags, fileURLToPath(url)];
}

/** Runs a suite in a new process, so that no other's heap, compiled code or hang can affect it. */
export async function* runSuite(
  suite: string,
  { filter, rounds }: { filter: string; rounds: number },
): AsyncGenerator<Result> {
  const entry = runtimeArguments(new URL("./suite_process.ts", import.meta.url));
  const child = spawn(process.execPath, [...entry, suite, filter, String(rounds)], {
    stdio: ["ignore", "pipe", "inherit"],
    env: { ...process.env, NODE_ENV: "production" }, // some peers are slower without it
  });
  const exited = new Promise((resolve) => child.on("close", resolve));
  const watchdog = setTimeout(() => child.kill("SIGKILL"), CASE_LIMIT_MS);

  for await (const line of createInterface({ input: child.stdout })) {
    watchdog.refresh();
    if (line.startsWith('{"suite":')) yield JSON.parse(line);
    else console.error(line);
  }
  const code = await exited;
  clearTimeout(watchdog);
  if (code === 0) return;
  const cause = child.killed
    ? `a case took over ${CASE_LIMIT_MS / 1000} s`
    : `it exited with ${code ?? child.signalCode}`;
  yield { suite, name: "(the suite)", error: `Cannot finish the suite: ${cause}` };
}
