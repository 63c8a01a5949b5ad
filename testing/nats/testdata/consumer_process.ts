// Appends each message's number to a file, until it is killed.

import { WorkerPool } from "@interlock/pipeline";
import { jetStreamPipeline } from "@interlock/pipeline/nats";
import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { CONSUMER, STREAM } from "../broker.ts";
import type { tasks } from "./tasks.ts";

const [servers, file, stallAfter] = Deno.args;
const consumer = await jetstream(await connect({ servers })).consumers.get(STREAM, CONSUMER);
const entry = new URL("./tasks.ts", import.meta.url);
const pool = await WorkerPool.start<typeof tasks>(entry, { size: 1 });

let written = 0;
await jetStreamPipeline(consumer)
  .map(pool.task("parse"), { capacity: 100 })
  .batch(50, { maxDelay: 10 })
  .forEach(async (numbers) => {
    if (written >= Number(stallAfter)) {
      // So that it is sure to die with messages in hand.
      await Deno.writeTextFile(`${file}.stalled`, "");
      await new Promise(() => {});
    }
    await Deno.writeTextFile(file, numbers.map((n) => `${n}\n`).join(""), { append: true });
    written += numbers.length;
  });
