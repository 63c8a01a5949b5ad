import { BlockingCollection } from "@interlock/collections";
import { merge, pipeline, StageError } from "@interlock/pipeline";
import { InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, until } from "../testing/support.ts";
import { Counter, range, throwAt } from "./testdata/support.ts";

describe("a pipeline's ends", () => {
  it("reduce in order, also with an async function", async () => {
    assertEquals(await pipeline("abc").reduce((text, c) => text + c, ">"), ">abc");
    assertEquals(await pipeline("abc").reduce((text, c) => Promise.resolve(text + c), ""), "abc");
  });

  it("complete a collection unless told not to, with the error on failure", async () => {
    const target = new BlockingCollection<number>();
    await pipeline([1]).into(target, { complete: false });
    await assertRejects(() => pipeline([2]).map(throwAt(2)).into(target), StageError);
    assertEquals(await target.take(), 1);
    await assertRejects(() => target.take(), StageError, "boom");
  });

  it("stop waiting for a full collection on cancellation", async () => {
    const target = new BlockingCollection<number>({ capacity: 1 });
    const controller = new AbortController();
    const run = pipeline(new Counter(), { signal: controller.signal }).into(target);
    await until(() => target.size === 1);
    controller.abort();
    await rejectsWith("AbortError", run);
    assertEquals([target.toArray(), target.isAddingCompleted], [[0], true]);
  });

  it("give a stream that passes on failure and cancellation", async () => {
    assertEquals(await Array.fromAsync(pipeline(range(3)).toReadableStream()), range(3));
    const failing = pipeline(range(3)).map(throwAt(1)).toReadableStream();
    await assertRejects(() => Array.fromAsync(failing), StageError);
    const source = new Counter();
    const reader = pipeline(source).map((n) => n).toReadableStream().getReader();
    await reader.read();
    await reader.cancel();
    assert(source.isClosed);
  });
});

describe("bad use of a pipeline", () => {
  it("is refused by name, and leaves it usable", async () => {
    const flow = pipeline([1]);
    assertThrows(() => pipeline(5 as never), TypeError, "source");
    assertThrows(() => merge([], null as never), TypeError, "source");
    assertThrows(() => pipeline([], { signal: {} as never }), TypeError, "signal");
    assertThrows(() => flow.map("parse" as never), TypeError, "pool.task");
    for (const name of ["capacity", "concurrency", "retries"]) {
      assertThrows(() => flow.map(String, { [name]: -1 }), RangeError, name);
    }
    for (const name of ["name", "ordered", "onError"]) {
      assertThrows(() => flow.map(String, { [name]: 1 }), TypeError, name);
    }
    assertThrows(() => flow.batch(0), RangeError, "size");
    assertThrows(() => flow.batch(1, { maxDelay: NaN }), RangeError, "maxDelay");
    assertThrows(() => flow.broadcast(0), RangeError, "count");
    await assertRejects(() => flow.into([] as never), TypeError, "BlockingCollection");
    assertEquals(await flow.toArray(), [1]);
    await assertRejects(() => flow.toArray(), InvalidOperationError, "twice");
    assertThrows(() => flow.map(String), InvalidOperationError, "broadcast");
  });
});

describe("a pipeline and its iterator", () => {
  it("have a tag of their own, by which Vue knows not to wrap them in a proxy", async () => {
    const flow = pipeline([1]), loop = flow[Symbol.asyncIterator]();
    assertEquals([flow, loop].map(String), ["[object Pipeline]", "[object PipelineIterator]"]);
    await loop.return();
  });
});
