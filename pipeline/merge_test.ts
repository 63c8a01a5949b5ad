import { merge, pipeline, StageError } from "@interlock/pipeline";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Counter, never, range, throwAt } from "./testdata/support.ts";

describe("merge", () => {
  it("gives items as they come, and starves no source", async () => {
    const stuck = { [Symbol.asyncIterator]: () => ({ next: never }) };
    const endless = new Counter();
    const letters = [];
    for await (const item of merge(stuck, endless, ReadableStream.from(["a", "b"]))) {
      if (typeof item === "string" && letters.push(item) === 2) break;
    }
    assert(endless.isClosed);
    assertEquals(await pipeline(merge()).toArray(), []);
  });

  it("closes all sources when one fails", async () => {
    const endless = new Counter();
    const failing = pipeline(range(9)).map(throwAt(5));
    await assertRejects(() => pipeline(merge(endless, failing)).forEach(() => {}), StageError);
    assert(endless.isClosed);
  });
});
