// Two workers drain a queue of 10,000 numbers while the main thread waits on a CountdownEvent.
//
//     deno run --allow-read examples/drain_queue/main.ts

import { codec, ConcurrentQueue } from "@interlock/collections";
import { AtomicInt32, CountdownEvent, spawn } from "@interlock/sync";
import type { api } from "./worker.ts";

const ITEMS = 10_000;

const queue = new ConcurrentQueue({ codec: codec.int32 });
queue.enqueueRange(Array.from({ length: ITEMS }, (_, i) => i + 1));
const done = new CountdownEvent(ITEMS);
const sum = new AtomicInt32();

const entry = new URL("./worker.ts", import.meta.url);
await using first = await spawn<typeof api>(entry);
await using second = await spawn<typeof api>(entry);
const shares = [first, second].map((thread) => thread.call.drain(queue, sum, done));

// A countdown has no owner, so only a time-out would end this wait if a worker failed.
await done.wait({ timeout: 60_000 });

if (sum.load() !== ITEMS * (ITEMS + 1) / 2) throw new Error(`Wrong sum: ${sum.load()}`);
console.log(
  `The sum is ${sum.load()}; the workers took ${(await Promise.all(shares)).join(" and ")}`,
);
