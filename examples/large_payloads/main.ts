// One worker draws 60 frames of 2 MB and another inspects them. The pixels are never copied: only
// tickets pass through the queue, and four blocks are all the memory that the frames ever take.
//
//     deno run --allow-read examples/large_payloads/main.ts

import { BlockingCollection, BufferPool, codec } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import type { api } from "./worker.ts";

const FRAMES = 60;
const PIXELS = 1920 * 1080;

// The camera waits for a free block, so the pool also keeps it from running ahead.
const pool = new BufferPool({ blockSize: PIXELS, count: 4 });
const tickets = new BlockingCollection({ codec: codec.int32 });

const entry = new URL("./worker.ts", import.meta.url);
await using camera = await spawn<typeof api>(entry);
await using inspector = await spawn<typeof api>(entry);
const [, brightness] = await Promise.all([
  camera.call.film(pool, tickets, FRAMES),
  inspector.call.inspect(pool, tickets),
]);

if (brightness.length !== FRAMES || brightness.some((mean, frame) => mean !== frame * 4)) {
  throw new Error(`Wrong brightness: ${brightness}`);
}
console.log(
  `${Math.round(FRAMES * PIXELS / 1e6)} MB passed through 4 blocks, ` +
    `fading from ${brightness[0]} to ${brightness.at(-1)}`,
);
