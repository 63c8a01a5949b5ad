import { BlockingCollection } from "@interlock/collections";
import { pipeline, StageError } from "@interlock/pipeline";
import { deferred } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, until } from "../../testing/support.ts";
import { assertAccounted, boom, Counter, never, range, throwAt } from "../testdata/support.ts";

describe("an array as a source", () => {
  it("is read as its iterator would: with holes, later items and an iterator of its own", async () => {
    const growing = [1, 2];
    growing.length = 3;
    const seen = [];
    await pipeline(growing).forEach((item) => void (seen.push(item) === 1 && growing.push(4)));
    assertEquals(seen, [1, 2, undefined, 4]);
    const own = Object.assign([1, 2], { [Symbol.iterator]: () => [3].values() });
    assertEquals(await pipeline(own).toArray(), [3]);
  });
});

describe("a pipeline's sources", () => {
  it("may be iterables, async iterables, streams, collections and pipelines", async () => {
    const collection = new BlockingCollection<number>({ capacity: 2 });
    const filling = pipeline(range(5)).into(collection);
    const generator = async function* () {
      yield* range(5);
    };
    const stream = ReadableStream.from(range(5));
    for (const source of [new Set(range(5)), generator(), stream, collection, pipeline(range(5))]) {
      assertEquals(await pipeline(source).toArray(), range(5));
    }
    assertEquals(stream.locked, false);
    await filling;
  });

  it("are not read until the pipeline runs", async () => {
    const source = new Counter(3);
    const doubled = pipeline(source).map((n) => n * 2);
    await delay(1);
    assertEquals(source.taken, 0);
    assertEquals(await doubled.toArray(), [0, 2, 4]);
  });

  it("end the run with their own error, even while a stage is stuck", async () => {
    const collection = new BlockingCollection<number>();
    collection.tryAdd(1);
    const run = pipeline(collection).map((n) => n).forEach(never);
    collection.completeAdding(boom);
    assertEquals((await assertRejects(() => run)).message, "boom");
  });

  it("are not waited for when stuck in next(), and their late item is counted", async () => {
    const late = deferred<IteratorResult<number>>();
    let reads = 0, isClosed = false;
    const stuck = {
      [Symbol.asyncIterator]: () => ({
        next: () => reads++ === 0 ? Promise.resolve({ value: 0 }) : late.promise,
        return: () => (isClosed = true, never()),
      }),
    };
    const flow = pipeline(stuck).map((n) => n);
    await assertRejects(() => flow.forEach(() => delay(1).then(() => throwAt(0)(0))), StageError);
    assert(isClosed);
    late.resolve({ value: 1 });
    await until(() => flow.stats()[0].cancelled === 1);
    assertAccounted(flow.stats(), 2);
  });

  it("have finished their clean-up when the run settles", async () => {
    let isClean = false;
    async function* source() {
      try {
        yield* new Counter();
      } finally {
        await delay(5);
        isClean = true;
      }
    }
    await assertRejects(() => pipeline(source()).forEach(throwAt(3)), StageError);
    assert(isClean);
  });

  it("are cancelled, if streams, even in the middle of a read", async () => {
    const controller = new AbortController();
    let reason;
    const stream = new ReadableStream({
      pull: () => controller.abort(boom),
      cancel: (why) => void (reason = why),
    }, { highWaterMark: 0 });
    await assertRejects(() => pipeline(stream, { signal: controller.signal }).toArray());
    assertStrictEquals(reason, boom);
    await until(() => !stream.locked);
  });

  it("keep later items, if collections, once the run is cancelled", async () => {
    const collection = new BlockingCollection<number>();
    const run = pipeline(collection, { signal: AbortSignal.timeout(5) }).toArray();
    await rejectsWith("TimeoutError", run);
    collection.tryAdd(1);
    await delay(5);
    assertEquals(collection.toArray(), [1]);
  });
});
