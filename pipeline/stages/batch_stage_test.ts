import { BlockingCollection } from "@interlock/collections";
import { pipeline } from "@interlock/pipeline";
import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { range } from "../testdata/support.ts";

describe("batch", () => {
  it("fills arrays, and sends the rest at the end", async () => {
    assertEquals(await pipeline(range(5)).batch(2).toArray(), [[0, 1], [2, 3], [4]]);
    assertEquals(await pipeline([]).batch(2).toArray(), []);
  });

  it("sends an unfilled array after maxDelay", async () => {
    const source = new BlockingCollection<number>();
    await source.addRange([1, 2]);
    const batches: number[][] = [];
    await pipeline(source).batch(100, { maxDelay: 50 }).forEach((batch) => {
      batches.push(batch);
      source.completeAdding();
    });
    assertEquals(batches.flat(), [1, 2]);
  });
});
