// Runs as a process of its own, so that its peak memory is that of one run alone.

import { pipeline, WorkerPool } from "@interlock/pipeline";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import type { tasks } from "./pipeline.ts";

const count = Number(process.argv[2]);

function* numbers(): Generator<number> {
  for (let n = 0; n < count; n++) yield n;
}

const pool = await WorkerPool.start<typeof tasks>(new URL("./pipeline.ts", import.meta.url), {
  size: 2,
});
let sum = 0, peak = 0;
await pipeline(numbers())
  .map(pool.task("tiny"))
  .batch(2000)
  .forEach(async (batch) => {
    for (const n of batch) sum += n;
    peak = Math.max(peak, process.memoryUsage.rss());
    await delay(2);
  });
await pool.close();
console.log(JSON.stringify({ sum, peak }));
