// The work of examples/file_pipeline without @interlock/pipeline: a thread or two for each stage,
// and an array of BlockingCollections between stages. Rows come out in no fixed order.
//
//   deno run -A examples/pipeline_by_hand/main.ts

import { BlockingCollection } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import type { Request } from "../file_pipeline/logs.ts";
import { Samples } from "../file_pipeline/samples.ts";
import type { api, Queues } from "./worker.ts";

const everyQueue: Queues<unknown> = [];

function queues<T>(count: number): Queues<T> {
  const made = Array.from({ length: count }, () => new BlockingCollection<T>({ capacity: 1000 }));
  everyQueue.push(...made);
  return made;
}

/** Completes a stage's outputs once all its threads are done. A failure wakes both ends. */
async function stage(threads: Promise<unknown>[], outputs: Queues<unknown>): Promise<void> {
  try {
    await Promise.all(threads);
    for (const queue of outputs) queue.completeAdding();
  } catch (error) {
    for (const queue of everyQueue) queue.completeAdding(error);
    throw error;
  }
}

async function list(names: string[]): Promise<void> {
  for (const name of names) await BlockingCollection.addToAny(files, name);
}

async function write(file: string): Promise<void> {
  const [queue] = rows;
  for await (const first of queue) {
    const batch = [first];
    for (let row; batch.length < 1000 && (row = queue.tryTake()) !== undefined;) batch.push(row);
    await Deno.writeTextFile(file, batch.join(""), { append: true });
  }
}

const files = queues<string>(1);
const lines = queues<string>(2);
const requests = queues<Request>(2);
const rows = queues<string>(1);

const start = () => spawn<typeof api>(new URL("./worker.ts", import.meta.url));
using samples = new Samples();
await using reader = await start();
await using firstParser = await start();
await using secondParser = await start();
await using formatter = await start();

await Promise.all([
  stage([list(samples.files)], files),
  stage([reader.call.read(files, lines)], lines),
  stage([firstParser, secondParser].map(({ call }) => call.parse(lines, requests)), requests),
  stage([formatter.call.format(requests, rows)], rows),
  stage([write(samples.output)], []),
]);
console.log(`Wrote ${samples.check({ ordered: false })} rows.`);
