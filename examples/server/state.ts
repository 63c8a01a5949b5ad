// All that the server's threads share. The main thread makes it, and passes it to each.

import { ConcurrentCache, RateLimiter } from "@interlock/collections";
import { AtomicInt32 } from "@interlock/sync";
import { createLeaderboard, type Leaderboard } from "./leaderboard.ts";
import type { Origin, Page } from "./origin.ts";

export interface State {
  origin: Origin;
  pages: ConcurrentCache<string, Page>;
  limiter: RateLimiter<string>;
  leaderboard: Leaderboard;
  /** How many requests for pages have arrived. */
  pageRequests: AtomicInt32;
}

/** `limit` is each client's requests a minute, and `originDelay` is in milliseconds. */
export function createState({ limit, originDelay }: { limit: number; originDelay: number }): State {
  return {
    origin: { delay: originDelay, loads: new AtomicInt32() },
    pages: new ConcurrentCache({
      maxEntries: 100_000,
      maxBytes: 64 * 2 ** 20,
      whenFull: "evict",
      ttl: 60_000,
      staleFor: 600_000,
    }),
    limiter: new RateLimiter({ limit, interval: 60_000 }),
    leaderboard: createLeaderboard(),
    pageRequests: new AtomicInt32(),
  };
}
