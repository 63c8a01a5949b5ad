// An HTTP server on one thread for each core. The threads share a cache in front of a slow origin, a
// limit for each client, and a leaderboard. docs/server.md walks through it.
//
//     deno task server [--port 8080] [--threads N] [--limit 60] [--origin-delay 500]

import { spawn } from "@interlock/sync";
import { parseArgs } from "node:util";
import { createState } from "./state.ts";
import type { api } from "./worker.ts";

function readOptions(): { port: number; threads: number; limit: number; originDelay: number } {
  // Only Linux shares a port's connections among its listeners.
  const cores = Deno.build.os === "linux" ? navigator.hardwareConcurrency : 1;
  const text = (fallback: number) => ({ type: "string", default: String(fallback) }) as const;
  const { values } = parseArgs({
    options: { port: text(8080), threads: text(cores), limit: text(60), "origin-delay": text(500) },
  });
  function integer(name: keyof typeof values, least: number, most: number): number {
    const value = /^\d+$/.test(values[name]) ? Number(values[name]) : NaN;
    if (value >= least && value <= most) return value;
    throw new RangeError(
      `Cannot use "${values[name]}" as --${name}: it must be an integer from ${least} to ${most}`,
    );
  }
  return {
    port: integer("port", 0, 65_535),
    threads: integer("threads", 1, 256),
    limit: integer("limit", 1, 1e9),
    originDelay: integer("origin-delay", 0, 60_000),
  };
}

/** Turns port 0 into a free one. It throws for a port in use, which the threads would share. */
function freePort(port: number): number {
  try {
    using listener = Deno.listen({ hostname: "127.0.0.1", port });
    return listener.addr.port;
  } catch (error) {
    throw new Error(`Cannot listen on port ${port}: ${(error as Error).message}`);
  }
}

async function main(): Promise<void> {
  const options = readOptions(), port = freePort(options.port), state = createState(options);
  const interrupted = new Promise<void>((resolve) => {
    Deno.addSignalListener("SIGINT", resolve);
    if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", resolve);
  });

  const entry = new URL("./worker.ts", import.meta.url);
  const threads = await Promise.all(
    Array.from({ length: options.threads }, () => spawn<typeof api>(entry)),
  );
  await Promise.all(threads.map(({ call }, i) => call.listen(state, { port, thread: i + 1 })));
  console.log(`Listening on http://127.0.0.1:${port}/ with ${threads.length} threads`);

  await interrupted;
  console.log("Finishing the requests in flight");
  // Drain all before stopping any: `stop` ends a thread's waits, such as those for another's load.
  await Promise.all(threads.map(({ call }) => call.drain()));
  await Promise.all(threads.map((thread) => thread.stop()));
  const { hits, misses } = state.pages.stats();
  console.log(`Stopped. The cache had ${hits} hits and ${misses} misses`);
}

try {
  await main();
} catch (error) {
  console.error((error as Error).message);
  Deno.exit(1);
}
