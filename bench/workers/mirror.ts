import type { ConcurrentDictionary } from "@interlock/collections";
import { serve } from "../harness/worker.ts";

export const api = serve({
  /** Rewrites the first `keys` keys flat out for `ms`. Returns the longest time between two writes. */
  rewrite(shared: ConcurrentDictionary<number, number>, keys: number, ms: number): number {
    let longest = 0;
    for (let n = 0, last = performance.now(), end = last + ms; last < end; n++) {
      shared.set(n * 7919 % keys, n + 0.5);
      const now = performance.now();
      longest = Math.max(longest, now - last);
      last = now;
    }
    return longest;
  },
});
