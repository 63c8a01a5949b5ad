// Factors the numbers in one JetStream stream on a pool, and publishes the results to another.
// A message that keeps failing goes to a dead-letter subject.
// Start it on several machines at once, and they share the work.
//
//   nats-server -js -a 127.0.0.1 &
//   deno run -A examples/jetstream_worker/main.ts 127.0.0.1:4222

import { pipeline, WorkerPool } from "@interlock/pipeline";
import { type JetStreamMessage, jetStreamPipeline, jetStreamSink } from "@interlock/pipeline/nats";
import { AckPolicy, jetstream, jetstreamManager, StorageType } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { assertEquals } from "@std/assert";
import type { Factored, tasks } from "./tasks.ts";

const JOBS = "EXAMPLE_NUMBERS";
const RESULTS = "EXAMPLE_FACTORS";
const DEAD_LETTERS = "EXAMPLE_DEAD_LETTERS";
const MAX_DELIVER = 3;

if (Deno.args.length !== 1) {
  console.error("Usage: deno run -A examples/jetstream_worker/main.ts HOST:PORT");
  Deno.exit(2);
}

const connection = await connect({ servers: Deno.args[0] });
const js = jetstream(connection);
const { streams, consumers } = await jetstreamManager(connection);
await streams.add({ name: JOBS, subjects: ["example.numbers"], storage: StorageType.Memory });
await streams.add({ name: RESULTS, subjects: ["example.factors"], storage: StorageType.Memory });
await streams.add({ name: DEAD_LETTERS, subjects: ["example.dead"], storage: StorageType.Memory });
await consumers.add(JOBS, {
  durable_name: "workers",
  ack_policy: AckPolicy.Explicit,
  max_deliver: MAX_DELIVER,
});

// Message ids let the streams drop what another copy of this program, or a retry, publishes again.
const numbers = Array.from({ length: 1000 }, (_, i) => String(1e9 + i));
await pipeline(["twelve", ...numbers]).forEach(
  jetStreamSink(js, "example.numbers", { messageId: String }),
  { concurrency: 64 },
);

await using pool = await WorkerPool.start<typeof tasks>(new URL("./tasks.ts", import.meta.url));
const publish = jetStreamSink<Factored>(js, "example.factors", {
  encode: (result) => JSON.stringify(result),
  messageId: ({ number }) => String(number),
});
const publishDeadLetter = jetStreamSink<{ message: JetStreamMessage; error: unknown }>(
  js,
  "example.dead",
  {
    encode: ({ message }) => message.data,
    messageId: ({ message }) => String(message.sequence),
    headers: ({ message, error }) => ({
      Subject: message.subject,
      Error: JSON.stringify(String(error)),
    }),
  },
);

/** A failed message is handed back and comes again. After its last delivery, keep it elsewhere. */
async function onError(error: unknown, message: JetStreamMessage): Promise<void> {
  if (message.deliveryCount >= MAX_DELIVER) await publishDeadLetter({ message, error });
}

// A service would leave out `idleTimeout`, and pass a `signal` to be stopped by.
const jobs = jetStreamPipeline(await js.consumers.get(JOBS, "workers"), { idleTimeout: 1000 });
await jobs
  .map(pool.task("factor"), { ordered: false, onError })
  .forEach(publish, { concurrency: 64, retries: 5, retryDelay: 1000 }); // outlasts a restart

const unanswered = new Set(numbers);
const results = await (await js.consumers.get(RESULTS)).fetch({ max_messages: 1e6, expires: 5000 });
for await (const message of results) {
  const { number, factors } = message.json<Factored>();
  assertEquals(factors.reduce((product, factor) => product * factor), number);
  if (unanswered.delete(String(number)) && unanswered.size === 0) break;
}
assertEquals(unanswered.size, 0);
console.log(
  `All ${numbers.length} numbers are factored, ${jobs.stats()[0].completed} of them here.`,
);
const deadLetter = await (await js.consumers.get(DEAD_LETTERS)).next();
assertEquals(deadLetter?.string(), "twelve");
console.log(`"twelve" is a dead letter: ${deadLetter?.headers?.get("Error")}`);
await connection.drain();
