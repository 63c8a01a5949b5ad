import { BlockingCollection } from "@interlock/collections";
import { merge, pipeline, StageError } from "@interlock/pipeline";
import { CancellationTokenSource, InvalidOperationError } from "@interlock/sync";
import { deferred } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import { rejectsWith, until } from "../testing/support.ts";
import { assertAccounted, Counter, never, range } from "./testdata/support.ts";

const boom = new Error("boom");

function throwAt(bad: number) {
  return (n: number) => {
    if (n === bad) throw boom;
    return n;
  };
}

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

describe("plain steps", () => {
  it("carry anything as it is", async () => {
    const items = [undefined, null, Symbol(), () => {}, new WeakMap(), NaN];
    const seen = [];
    for await (const item of pipeline(items).map((x) => x).filter(() => true).flatMap((x) => [x])) {
      seen.push(item);
    }
    assertEquals(seen.length, items.length);
    seen.forEach((item, i) => assertStrictEquals(item, items[i]));
  });

  it("get each item's index in their own stage", async () => {
    const flow = pipeline("abc").filter((c) => c !== "a").map((c, { index }) => c + index);
    assertEquals(await flow.toArray(), ["b0", "c1"]);
  });

  it("run one at a time, or as many as concurrency says", async () => {
    for (const [concurrency, expected] of [[undefined, 1], [3, 3], [Infinity, 10]]) {
      let running = 0, most = 0;
      const all = deferred();
      await pipeline(range(10)).forEach(async () => {
        most = Math.max(most, ++running);
        if (running === expected) all.resolve();
        await all.promise.then(() => delay(0));
        running--;
      }, { concurrency });
      assertEquals(most, expected);
    }
  });

  it("let results pass a slow item only if unordered", async () => {
    const passed = deferred<number>();
    const seen: number[] = [];
    await pipeline(range(50))
      .map((n) => n === 0 ? passed.promise : n, { concurrency: 2, capacity: 4, ordered: false })
      .forEach((n) => seen.push(n) === 49 && passed.resolve(0));
    assertEquals(seen, [...range(50).slice(1), 0]);
  });

  it("are retried, and then reported to onError", async () => {
    const tries = [0, 0, 0];
    const reports: unknown[] = [];
    const flow = pipeline(range(3)).map((n) => ++tries[n] > n * 2 ? n : Promise.reject(boom), {
      retries: 2,
      onError: (...report) => delay(1).then(() => reports.push(report)),
    });
    assertEquals(await flow.toArray(), [0, 1]);
    assertEquals([tries, reports], [[1, 3, 3], [[boom, 2]]]);
    assertEquals(flow.stats()[0].failed, 1);
  });

  it("fail the run if onError throws", async () => {
    const run = pipeline([1]).forEach(throwAt(1), { onError: () => Promise.reject("worse") });
    assertEquals((await assertRejects(() => run, StageError)).cause, "worse");
  });

  it("may give flatMap an endless iterable, which is closed with the run", async () => {
    const endless = new Counter();
    for await (const n of pipeline([1]).flatMap(() => endless)) if (n === 5) break;
    assertEquals([endless.taken, endless.isClosed], [6, true]);
  });

  it("fail an item whose flatMap result is no iterable, or throws midway", async () => {
    async function* halfway() {
      yield 1;
      throw boom;
    }
    const errors: string[] = [];
    const flow = pipeline([5, "text", halfway(), [2]])
      .flatMap((x) => x as number[], { onError: (error) => errors.push((error as Error).name) });
    assertEquals(await flow.toArray(), [1, 2]);
    assertEquals(errors, ["TypeError", "TypeError", "Error"]);
  });
});

describe("a pipeline's memory", () => {
  it("is bounded: a slow last stage slows the source", async () => {
    const source = new Counter(60);
    await pipeline(source).map((n) => n, { capacity: 4 }).batch(2).forEach(async ([n]) => {
      await delay(0);
      assert(source.taken <= n + 2 + 2 + 4);
    });
  });

  it("does not grow behind one slow item in an ordered stage", async () => {
    const source = new Counter(100);
    const slow = deferred<number>();
    const run = pipeline(source)
      .map((n) => n === 0 ? slow.promise : n, { concurrency: 4, capacity: 8 })
      .toArray();
    await until(() => source.taken === 8);
    await delay(10);
    assertEquals(source.taken, 8);
    slow.resolve(0);
    assertEquals(await run, range(100));
  });
});

describe("the end of a run", () => {
  it("by failure names the stage and item, closes the source and wakes other stages", async () => {
    const source = new Counter();
    let signal: AbortSignal | undefined;
    const flow = pipeline(source).map((n) => signal ? throwAt(n)(n) : n, { name: "check" });
    const run = flow.forEach((_, info) => (signal = info.signal, never()));
    const error = await assertRejects(() => run, StageError);
    const last = source.taken - 1;
    assertEquals([error.stage, error.index, error.item, error.cause], ["check", last, last, boom]);
    assertStrictEquals(signal!.reason, error);
    assert(source.isClosed);
    assertAccounted(flow.stats(), source.taken);
  });

  it("by a signal or token comes although nothing in the run ever waits", async () => {
    const tokens = new CancellationTokenSource();
    tokens.cancelAfter(40);
    for (const signal of [tokens.token, AbortSignal.timeout(10)].reverse()) {
      const source = new Counter();
      const flow = pipeline(source, { signal }).map((n) => n).batch(3);
      await rejectsWith("TimeoutError", flow.forEach(() => {}));
      assert(source.isClosed || source.taken === 0);
      assertAccounted(flow.stats(), source.taken);
    }
  });

  it("by a signal that has fired takes nothing", async () => {
    const source = new Counter();
    await rejectsWith("AbortError", pipeline(source, { signal: AbortSignal.abort() }).toArray());
    assertEquals(source.taken, 0);
  });

  it("by a signal from within a step starts no further item", async () => {
    const controller = new AbortController();
    const source = new Counter();
    const flow = pipeline(source, { signal: controller.signal });
    await rejectsWith("AbortError", flow.forEach((n) => n === 100 && controller.abort()));
    assertEquals([source.taken, source.isClosed], [101, true]);
  });

  it("by break closes the source before the loop is left", async () => {
    const source = new Counter();
    const flow = pipeline(source).map((n) => n);
    for await (const n of flow) if (n === 3) break;
    assert(source.isClosed);
    assertAccounted(flow.stats(), source.taken);
  });
});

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

describe("broadcast", () => {
  it("starts when all branches run, and gives each every item at the slowest's pace", async () => {
    const source = new Counter(20);
    const [fast, slow] = pipeline(source).broadcast(2);
    const all = fast.toArray();
    await delay(5);
    assertEquals(source.taken, 0);
    const seen: number[] = [];
    await slow.forEach(async (n) => {
      await delay(0);
      assert(source.taken <= seen.push(n) + 1);
    });
    assertEquals([await all, seen], [range(20), range(20)]);
  });

  it("ends all branches on a failure in one", async () => {
    const source = new Counter();
    const [a, b] = pipeline(source).broadcast(2);
    const runs = [a.forEach(throwAt(5)), b.forEach(() => {})];
    await Promise.all(runs.map((run) => rejectsWith("StageError", run)));
    assert(source.isClosed);
  });

  it("goes on after a break in one branch, and closes the source after the last", async () => {
    const source = new Counter();
    await Promise.all(
      pipeline(source).broadcast(2).map(async (branch, i) => {
        for await (const n of branch) if (n === i * 100) return;
        throw new Error("The branch ended");
      }),
    );
    assertEquals([source.taken, source.isClosed], [101, true]);
  });

  it("can be cancelled while it waits for a branch", async () => {
    const [a, b] = pipeline([1], { signal: AbortSignal.timeout(1) }).broadcast(2);
    await rejectsWith("TimeoutError", a.toArray());
    await rejectsWith("TimeoutError", b.map((n) => n).toArray());
  });
});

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

describe("stats", () => {
  it("list the stages that were added later, and are reported during and after the run", async () => {
    const reports: unknown[] = [];
    const head = pipeline(range(4), { onProgress: (stats) => reports.push(stats) });
    await head.filter((n) => n > 0).forEach(function save() {
      return until(() => reports.length > 0);
    });
    const idle = { failed: 0, cancelled: 0, inFlight: 0 };
    assertEquals(head.stats(), [
      { name: "filter", received: 4, completed: 4, ...idle },
      { name: "save", received: 3, completed: 3, ...idle },
    ]);
    assertEquals(reports.at(-1), head.stats());
    assert(inspect(head).includes("received: 4"));
  });

  it("fail the run if onProgress throws", async () => {
    const run = pipeline([1], { onProgress: () => throwAt(0)(0) }).toArray();
    assertStrictEquals(await assertRejects(() => run), boom);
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
