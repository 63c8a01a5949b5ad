// Sends many short-lived collections to a thread, and prints the most that were alive there at
// once.

import { ConcurrentQueue } from "@interlock/collections";
import { expose, isMainThread, spawn } from "@interlock/sync";

const IN_FLIGHT = 500;

let alive = 0;
let most = 0;
const finalizer = new FinalizationRegistry(() => alive--);
const recent: ConcurrentQueue[] = [];
const heap: unknown[] = [];

const api = expose({
  fillHeap(): void {
    for (let i = 0; i < 3e6; i++) heap.push({ i, name: `n${i}` });
  },
  /** Keeps `queue` for long enough that only a full collection frees it. */
  hold(queue: ConcurrentQueue, index: number, keep: number): number {
    recent[index % keep] = queue;
    finalizer.register(queue.handle.buffer, undefined);
    return most = Math.max(most, ++alive);
  },
});

if (isMainThread) {
  await using thread = await spawn<typeof api>(import.meta.url);
  const isGrowable = Deno.args[0] === "growable";
  if (isGrowable) await thread.call.fillHeap();
  const [count, keep, options] = isGrowable
    ? [22_000, 2000, {}]
    : [4000, 100, { maxBytes: 2 ** 20 }];
  let sent = 0;
  await Promise.all(Array.from({ length: isGrowable ? IN_FLIGHT : 10 }, async () => {
    while (sent < count) most = await thread.call.hold(new ConcurrentQueue(options), sent++, keep);
  }));
  console.log(String(most));
}
