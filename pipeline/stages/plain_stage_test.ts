import { pipeline, StageError } from "@interlock/pipeline";
import { deferred } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { until } from "../../testing/support.ts";
import { boom, Counter, never, range, startPool, throwAt } from "../testdata/support.ts";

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

describe("a plain step's timeout", () => {
  it("fails a try that never returns, fires only that try's signal, and goes on", async () => {
    const signals = [], errors = [];
    const flow = pipeline(range(3)).map((n, { signal }) => {
      signals.push(signal);
      return n === 1 ? never() : Promise.resolve(n);
    }, { timeout: 5, retries: 1, onError: (error) => errors.push(error) });
    assertEquals(await flow.toArray(), [0, 2]);
    assertEquals(signals.map(({ aborted }) => aborted), [false, true, true, false]);
    assertEquals(errors.map(({ name }) => name), ["TimeoutError"]);
    assertStrictEquals(signals[2].reason, errors[0]);
  });

  it("leaves the signal to fire when the run ends early", async () => {
    const controller = new AbortController();
    let seen;
    const run = pipeline([1], { signal: controller.signal }).forEach((_, { signal }) => {
      seen = signal;
      controller.abort(boom);
      return never();
    }, { timeout: 600_000 });
    await assertRejects(() => run, Error, "boom");
    assertStrictEquals(seen.reason, boom);
  });
});

describe("a plain step's retryDelay", () => {
  it("is asked after each failed try but the last, and keeps the items in order", async () => {
    const calls = [];
    const retryDelay = (tryNumber) => calls.push(`delay ${tryNumber}`);
    await pipeline(range(2)).forEach((n) => {
      calls.push(n);
      throwAt(0)(n);
    }, { retries: 2, retryDelay, onError() {} });
    assertEquals(calls, [0, "delay 1", 0, "delay 2", 0, 1]);
  });

  it("holds the next try back, and ends with the run", async () => {
    let tries = 0;
    const run = pipeline([1], { signal: AbortSignal.timeout(20) })
      .forEach(() => throwAt(1)(++tries), { retries: 1, retryDelay: 600_000 });
    await assertRejects(() => run, DOMException);
    assertEquals(tries, 1);
  });

  it("must be a time, as must a timeout", async () => {
    for (const options of [{ retryDelay: -1 }, { retryDelay: Infinity }, { timeout: NaN }]) {
      assertThrows(() => pipeline([1]).map((n) => n, options), RangeError);
    }
    const run = pipeline([1]).forEach(throwAt(1), { retries: 1, retryDelay: () => "soon" });
    await assertRejects(() => run, StageError, "the result of retryDelay");
  });
});

describe("slow steps after cheap ones", () => {
  it("let the event loop turn within a few calls", async () => {
    for (const wrap of [(step) => step, (step) => (n) => Promise.resolve(step(n))]) {
      let slowCalls = 0, callsUntilTurn;
      await pipeline(new Counter(20_012)).forEach(wrap((n) => {
        if (n < 20_000) return;
        if (slowCalls++ === 0) setImmediate(() => callsUntilTurn = slowCalls);
        for (const end = performance.now() + 6; performance.now() < end;);
      }));
      assert(callsUntilTurn <= 8, `${callsUntilTurn} calls`);
    }
  });

  it("do so wherever they start between two readings of the clock", async () => {
    for (let cheap = 20_000; cheap < 20_032; cheap++) {
      let slowCalls = 0, hasTurned = false;
      await pipeline(new Counter(cheap + 20)).forEach((n) => {
        if (n < cheap || hasTurned) return;
        if (slowCalls++ === 0) setImmediate(() => hasTurned = true);
        for (const end = performance.now() + 4; performance.now() < end;);
      });
      assert(slowCalls <= 8, `${slowCalls} calls`);
    }
  });
});

describe("a pipeline's memory", () => {
  it("holds few of the large results that plain steps make for a pool stage", async () => {
    await using pool = await startPool(1);
    const bytes = new Uint8Array(8 * 2 ** 20);
    const chains = [
      (flow) => flow,
      (flow) => flow.filter(() => Promise.resolve(true), { concurrency: 2 }).batch(1),
      (flow) => pipeline(flow),
    ];
    for (const chain of chains) {
      const source = new Counter(500);
      const large = chain(pipeline(source).map(() => bytes));
      const loop = large.map(pool.task("echo"))[Symbol.asyncIterator]();
      await loop.next();
      await delay(50);
      await loop.return();
      assert(source.taken < 32, `${source.taken} were made`);
    }
  });

  it("holds few results behind a slow item, for a reader that does its own buffering", async () => {
    const source = new Counter(100), slow = deferred();
    const inner = pipeline(source).map((n) => n === 0 ? slow.promise : n, { concurrency: 2 });
    const run = pipeline(inner).toArray();
    await until(() => source.taken === 8);
    await delay(10);
    assertEquals(source.taken, 8);
    slow.resolve(0);
    assertEquals(await run, range(100));
  });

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
