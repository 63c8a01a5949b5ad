// What a server's threads share: a rate limiter, and a cache that evicts by bytes.

import { codec, ConcurrentCache, ConcurrentDictionary, RateLimiter } from "@interlock/collections";
import {
  compare,
  type Contender,
  type Job,
  measure,
  type Member,
  randomIntegers,
  threads,
} from "../harness/mod.ts";
import type { api } from "../workers/server.ts";

const MIB = 2 ** 20;

export default [
  compare("tryAcquire over 10,000 keys", {
    step: 2,
    expected: (count) => count,
    async setup() {
      const team = await threads<typeof api>("server.ts", 2);
      const onBoth =
        (job: (member: Member<typeof api>, count: number) => Job<number>): Contender["run"] =>
        async (count, timer) => {
          const [a, b] = await timer.together(team.map((member) => job(member, count / 2)));
          return a + b;
        };
      // Every call is granted, and so writes; no bucket fills up again, so all 10,000 stay.
      const limiter = new RateLimiter<string>({ limit: 1, interval: 1000, burst: 1e9 });
      const counts = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
      return [
        { name: "RateLimiter", run: onBoth((it, count) => it.tryAcquire(limiter, count)) },
        {
          name: "ConcurrentDictionary.increment",
          target: 0.5,
          run: onBoth((it, count) => it.increment(counts, count)),
        },
      ];
    },
  }),

  measure("a RateLimiter's memory, with keys that refill in 10 ms", () => {
    const limiter = new RateLimiter({ limit: 1, interval: 10 });
    let key = 0;
    return [100_000, 500_000, 1_000_000].map((keys) => {
      while (key < keys) limiter.tryAcquire({ key: `client-${key++}` });
      const value = limiter.handle.buffer.byteLength / MIB;
      return { label: `after ${keys.toLocaleString("en")} keys`, value, unit: "MiB" };
    });
  }),

  measure("how much of a full cache is values, of 10 B to 100 KB", () => {
    const maxBytes = 16 * MIB, source = new Uint8Array(100_000);
    const cache = new ConcurrentCache({
      maxEntries: 1e6,
      maxBytes,
      whenFull: "evict",
      value: codec.bytes,
    });
    randomIntegers(20_000, 4000).forEach((n, key) =>
      cache.set(key, source.subarray(0, 10 ** (1 + n / 1000)))
    );
    const bytes = cache.toArray().reduce((sum, [, { length }]) => sum + length, 0);
    return [{ label: "ConcurrentCache", value: 100 * bytes / maxBytes, unit: "%" }];
  }),
];
