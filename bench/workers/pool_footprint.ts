// Runs as a process of its own, so that its memory and processor time are those of one pool alone.
// It prints the figure that its argument names.

import { parallelMap, pipeline, WorkerPool } from "@interlock/pipeline";
import { readFileSync } from "node:fs";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import type { tasks } from "./pool.ts";

const pool = await WorkerPool.start<typeof tasks>(new URL("./pool.ts", import.meta.url), {
  size: 2,
});

function ensure(isRight: boolean): void {
  if (!isRight) throw new Error("Cannot trust the run: a result is wrong");
}

/** On Linux, `maxRSS` is never below what the parent process held when it started this one. */
function peakMegabytes(): number {
  const kibibytes = process.platform === "linux"
    ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1])
    : process.resourceUsage().maxRSS;
  return kibibytes * 1024 / 1e6;
}

const FIGURES: Record<string, () => Promise<number>> = {
  async idle() {
    await Promise.all([1, 2, 3, 4].map((n) => pool.run("tiny", n)));
    await parallelMap([1, 2, 3], pool.task("tiny"));
    // The engine goes on compiling and collecting for a moment.
    await delay(1000);
    const before = process.cpuUsage(), start = performance.now();
    await delay(3000);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / (performance.now() - start) * 100;
  },
  async tinyRuns() {
    const task = pool.task("tiny");
    for (let n = 0; n < 20_000; n++) {
      const results = await pipeline([n, n, n]).map(task).toArray();
      ensure(results.join() === [n + 1, n + 1, n + 1].join());
    }
    return peakMegabytes();
  },
  async largeItems() {
    function* items(): Generator<Uint8Array> {
      for (let n = 1; n <= 6; n++) yield new Uint8Array(100e6).fill(n);
    }
    let n = 0;
    await pipeline(items()).map(pool.task("echo"))
      .forEach((bytes) => ensure((bytes as Uint8Array).at(-1) === ++n));
    ensure(n === 6);
    return peakMegabytes();
  },
};

console.log(await FIGURES[process.argv[2]]());
await pool.close();
