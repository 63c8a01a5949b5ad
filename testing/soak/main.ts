// `deno task soak [--minutes N]`: mixed load on 16 threads over every shared type, with random
// time-outs, cancellations and stops, beside calls on a worker pool. Between rounds it checks the
// counts and the memory.

import { CancellationTokenSource, spawn, type Thread } from "@interlock/sync";
import { deadline } from "@std/async/deadline";
import { delay } from "@std/async/delay";
import { parseArgs } from "node:util";
import { type api, checkArena, createArena, WORKLOADS } from "../load/worker.ts";
import { ensure } from "../load/workload.ts";
import { PoolLoad } from "./pool_load.ts";

const THREADS = 16;
const ROUND_MS = 2000;
const HUNG_MS = 60_000;
/** How much the memory may rise from its highest in the first half of the run. */
const MOST_GROWTH = 1.2;

const { values } = parseArgs({ options: { minutes: { type: "string", default: "1" } } });
const minutes = Number(values.minutes);
ensure(minutes >= 0.25, `Cannot soak for "${values.minutes}" minutes: the least is 0.25`);

let workersStarted = 0;
async function startWorker(): Promise<{ id: number; thread: Thread<typeof api> }> {
  return {
    id: ++workersStarted,
    thread: await spawn(new URL("../load/worker.ts", import.meta.url)),
  };
}

function sharedBytes(state: unknown): number {
  const { byteLength } = state as { byteLength?: number };
  return byteLength ?? (Array.isArray(state) ? state.map(sharedBytes).reduce((a, b) => a + b) : 0);
}

const arenas = Object.keys(WORKLOADS).map(createArena);
const workers = await Promise.all(Array.from({ length: THREADS }, startWorker));
const poolLoad = await PoolLoad.start();
const totals = { steps: 0, gaveUp: 0 };

async function runRound(): Promise<void> {
  const source = new CancellationTokenSource();
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const work = Promise.all(
    workers.map(({ id, thread }) =>
      thread.call.work(arenas, { thread: id, end: source.token, impatient: true, progress })
    ),
  );
  const calls = poolLoad.run(source.token);
  source.cancelAfter(ROUND_MS);
  // Half of the workers are never replaced, so that what they leak adds up.
  const leaver = Math.floor(Math.random() * THREADS / 2);
  await Promise.race([work, delay(Math.random() * ROUND_MS)]);
  await workers[leaver].thread.stop({ timeout: HUNG_MS });
  for (const count of await work) totals.gaveUp += count;
  totals.steps += progress[0] + await calls;
  workers[leaver] = await startWorker();
  for (const arena of arenas) checkArena(arena, 0);
}

async function memory(): Promise<{ shared: number; heaps: number }> {
  const heaps = await Promise.all(
    workers.slice(THREADS / 2).map(({ thread }) => thread.call.heapSize()),
  );
  const shared = arenas.reduce((sum, { state }) => sum + sharedBytes(state), poolLoad.sharedBytes);
  return { shared, heaps: heaps.reduce((a, b) => a + b) };
}

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;
const start = performance.now();
const early = { shared: 0, heaps: 0 };
for (let done = 0; done < 1;) {
  await deadline(runRound(), 2 * HUNG_MS);
  const now = await memory();
  done = (performance.now() - start) / (minutes * 60_000);
  for (const kind of ["shared", "heaps"] as const) {
    if (done < 0.5 || early[kind] === 0) early[kind] = Math.max(early[kind], now[kind]);
    ensure(
      now[kind] <= early[kind] * MOST_GROWTH,
      `Memory (${kind}) grew from ${megabytes(early[kind])} to ${megabytes(now[kind])}`,
    );
  }
  console.log(
    `${Math.min(100, Math.round(done * 100))}%: ${totals.steps} steps, ` +
      `${totals.gaveUp} waits given up, ${workersStarted - THREADS} stops; shared ${
        megabytes(now.shared)
      }, ` +
      `heaps ${megabytes(now.heaps)}, process ${megabytes(Deno.memoryUsage().rss)}`,
  );
}
await Promise.all(workers.map(({ thread }) => thread.stop()));
await poolLoad.close();
console.log(
  `Clean: a worker pool and ${arenas.length} workloads on ${THREADS} threads for ${minutes} minutes`,
);
