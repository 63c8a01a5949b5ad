import type { ConcurrentDictionary, RateLimiter } from "@interlock/collections";
import { randomIntegers } from "../harness/random.ts";
import { serve } from "../harness/worker.ts";

const CLIENTS = 10_000;
const MASK = 2 ** 16 - 1;
const clients = Array.from({ length: CLIENTS }, (_, i) => `10.0.${i >> 8}.${i & 255}`);
// Each thread has a sequence of its own, so that they do not walk the table in step.
const picks = randomIntegers(MASK + 1, CLIENTS, Math.random() * 2 ** 30 | 0);

// Each returns the number of calls that succeeded.
export const api = serve({
  tryAcquire(limiter: RateLimiter<string>, count: number): number {
    let granted = 0;
    for (let i = 0; i < count; i++) {
      if (limiter.tryAcquire({ key: clients[picks[i & MASK]] })) granted++;
    }
    return granted;
  },
  increment(counts: ConcurrentDictionary<string, number>, count: number): number {
    let counted = 0;
    for (let i = 0; i < count; i++) if (counts.increment(clients[picks[i & MASK]]) > 0) counted++;
    return counted;
  },
});
