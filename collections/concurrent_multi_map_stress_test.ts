import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnMany } from "../testing/support.ts";
import { ConcurrentMultiMap } from "./mod.ts";
import { upTo, WORKER } from "./testdata/keyed.ts";

describe("ConcurrentMultiMap", () => {
  it("lets one of four threads add each pair, and one delete it", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const map = new ConcurrentMultiMap(), calls = upTo(20_000).map((i) => [i % 50, `${i}`]);
    for (const [method, each] of [["add", 400], ["delete", 0]]) {
      const counts = await Promise.all(
        threads.map(({ call }) => call.countTrue(map, method, calls)),
      );
      assertEquals([counts.reduce((a, b) => a + b), map.size], [20_000, each * 50]);
      assertEquals([map.get(7).length, map.hasKey(7)], [each, each > 0]);
    }
  });
});
