import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnMany } from "../testing/support.ts";
import { codec, ConcurrentCache } from "./mod.ts";
import { upTo, WORKER } from "./testdata/keyed.ts";

describe("ConcurrentCache", () => {
  it("keeps to its limit and tears nothing on four threads", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const cache = new ConcurrentCache({ maxEntries: 130, value: codec.string });
    const sizes = await Promise.all(threads.map(({ call }, id) => call.churn(cache, id)));
    assertEquals(Math.max(...sizes), 130);
    for (const i of upTo(2000)) cache.set(-i - 1, "");
    assertEquals([cache.size, cache.toArray().length], [130, 130]);

    const tight = new ConcurrentCache({
      maxEntries: 1e6,
      maxBytes: 8192,
      whenFull: "evict",
      staleFor: 1,
      value: codec.string,
    });
    await Promise.all(threads.map(({ call }, id) => call.churn(tight, id)));
    // The last entries with a ttl of 1 ms may expire between any two of these reads.
    const counted = [tight.size, tight.toArray().length, tight.size];
    assertEquals(counted, counted.toSorted((a, b) => b - a));

    const counts = new ConcurrentCache({ maxEntries: 9 });
    const onAll = (method, calls) =>
      Promise.all(threads.map(({ call }) => call.countTrue(counts, method, calls)));
    await onAll("increment", Array(2000).fill(["n"]));
    await onAll("get", Array(2000).fill(["n"]));
    assertEquals((await onAll("tryAdd", [["once", 1]])).sort(), [0, 0, 0, 1]);
    assertEquals([counts.stats().hits, counts.get("n")], [8000, 8000]);
  });
});
