// Turns logs, with lines like "GET /path 200 15ms", into CSV: three stages on a pool, then batched
// writes on this thread. With no arguments it makes some logs, and checks the result.
//
//   deno run -A examples/file_pipeline/main.ts [LOG... > requests.csv]

import { pipeline, StageError, type StageStats, WorkerPool } from "@interlock/pipeline";
import { Samples } from "./samples.ts";
import type { tasks } from "./tasks.ts";

async function convert(files: string[], output: WritableStream<Uint8Array>): Promise<StageStats[]> {
  await using pool = await WorkerPool.start<typeof tasks>(new URL("./tasks.ts", import.meta.url));
  const writer = output.getWriter();
  const write = (rows: string[]) => writer.write(new TextEncoder().encode(rows.join("")));

  const logs = pipeline(files);
  await logs
    .flatMap(pool.task("readLines"), { capacity: 4 }) // a whole file is one item here
    .map(pool.task("parse"))
    .map(pool.task("toCsv"))
    .batch(1000, { maxDelay: 50 })
    .forEach(write)
    .finally(() => writer.close());
  return logs.stats();
}

if (Deno.args.length === 0) {
  using samples = new Samples();
  const output = await Deno.create(samples.output);
  console.table(await convert(samples.files, output.writable));
  console.log(`Wrote ${samples.check({ ordered: true })} rows, in the order of the logs.`);
} else {
  await convert(Deno.args, Deno.stdout.writable).catch((error) => {
    if (!(error instanceof StageError)) throw error;
    console.error(error.message);
    Deno.exitCode = 1;
  });
}
