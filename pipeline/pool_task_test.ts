import { codec } from "@interlock/collections";
import { pipeline, StageError } from "@interlock/pipeline";
import { InvalidOperationError } from "@interlock/sync";
import { deferred } from "@interlock/sync/internal";
import { assert, assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../testing/support.ts";
import { PLAN } from "./pool_task.ts";
import { counted, decodings } from "./testdata/steps.ts";
import { assertAccounted, Counter, gated, range, startPool, sum } from "./testdata/support.ts";

describe("a pool stage", () => {
  it("carries what codec.any does, undefined too, and a task may return nothing", async () => {
    await using pool = await startPool();
    const items = [
      undefined,
      null,
      -0,
      10n ** 30n,
      "\ud800",
      new Map([[1, [{}]]]),
      "x".repeat(3e6),
    ];
    const echo = pool.task("echo");
    assertEquals(await pipeline(items).map(echo).map(echo).toArray(), items);
    assertEquals(await pipeline([1]).map(pool.task("nothing")).toArray(), [undefined]);
    const streamed = pipeline([2, 0, 3]).flatMap(pool.task("countTo")).map(pool.task("double"));
    assertEquals(await streamed.toArray(), [0, 2, 0, 2, 4]);
  });

  it("gives each task its index, and a context that was copied once", async () => {
    await using pool = await startPool();
    assertEquals(await pipeline("ab").map(pool.task("info", { context: "c" })).toArray(), [
      { index: 0, context: "c" },
      { index: 1, context: "c" },
    ]);
    const counts = pipeline(range(3000)).map(pool.task("countContexts", { context: {} }));
    assertEquals(new Set(await counts.toArray()), new Set([1]));
  });

  it("fails just the item or result that does not fit its codec, with the reason", async () => {
    await using pool = await startPool();
    const reports: string[] = [];
    const onError = (error: unknown, item: unknown) => reports.push(`${item}: ${error}`);
    const flow = pipeline([0, 1, 1.5, undefined, 2] as number[])
      .map(pool.task("uncopyableAt", { input: codec.int32 }), { onError });
    assertEquals(await flow.toArray(), [0, 2]);
    const [half, result, missing] = reports.sort();
    assert(/^1.5: TypeError.*item is 1.5/.test(half), half);
    assert(/^1: TypeError.*result.callback is a function/.test(result), result);
    assert(/^undefined: TypeError.*undefined/.test(missing), missing);

    const undecodable = pipeline([-1]).map(pool.task("echo", { output: counted })).toArray();
    assertEquals((await assertRejects(() => undecodable, StageError, "negative")).item, -1);
    const halves = pipeline([0.25]).map(pool.task("double"))
      .map(pool.task("echo", { input: codec.int32 }));
    await assertRejects(() => halves.toArray(), StageError, "0.5");
  });

  it("passes results to the next, even in another pool, without decoding them here", async () => {
    await using pool = await startPool();
    await using other = await startPool(1);
    const before = decodings.count;
    const results = await pipeline(range(2000))
      .map(pool.task("double", { output: counted }))
      .filter(pool.task("echo"))
      .map(other.task("double", { input: counted }))
      .toArray();
    assertEquals(results, range(2000).slice(1).map((n) => n * 4));
    assertEquals(decodings.count, before);
  });

  it("keeps a task's error, or what can be copied of it, and retries", async () => {
    await using pool = await startPool();
    const failure = (name: "throwIt" | "throwUncopyable" | "stop", item?: unknown) =>
      assertRejects(() => pipeline([item]).forEach(pool.task(name)), StageError);
    const thrown = new SyntaxError("outer", { cause: new Error("inner") });
    const { stage, cause } = await failure("throwIt", thrown);
    assertInstanceOf(cause, SyntaxError);
    assertEquals([stage, cause.stack, cause.cause.message], ["throwIt", thrown.stack, "inner"]);
    assertEquals((await failure("throwIt")).cause, undefined);
    assertInstanceOf((await failure("throwUncopyable")).cause, RangeError);
    assertInstanceOf((await failure("stop")).cause, InvalidOperationError);

    const flaky = () => pool.task("failTwice", { context: { counts: sharedWords(50) } });
    assertEquals(await pipeline(range(50)).map(flaky(), { retries: 2 }).toArray(), range(50));
    await assertRejects(() => pipeline([0]).forEach(flaky(), { retries: 1 }), StageError);
  });

  it("names a task that is missing, or a context that cannot be sent", async () => {
    await using pool = await startPool();
    await assertRejects(
      () => pipeline([1]).forEach(pool.task("nope" as "echo")),
      TypeError,
      "nope",
    );
    const unsendable = pool.task("info", { context: () => {} });
    await rejectsWith("DataCloneError", pipeline([1]).forEach(unsendable));
  });

  it("does not hold an item back for a block to fill", async () => {
    await using pool = await startPool();
    let arrived = deferred();
    async function* source() {
      yield* range(1000);
      for (let n = 1000; n < 1020; n++) {
        yield n;
        await arrived.promise;
        arrived = deferred();
      }
    }
    await pipeline(source()).map(pool.task("echo")).map(pool.task("echo"))
      .forEach((n) => (n as number) >= 1000 && arrived.resolve());
  });

  it("leaves no item waiting behind a slow one that was fetched with it", async () => {
    await using pool = await startPool();
    const context = gated(60_000, 50_000);
    let seen = 0;
    await pipeline(range(60_000)).map(pool.task("block", { context }), { ordered: false })
      .forEach(() => ++seen === 59_999 && context.gate.set());
    assert(context.counts.every((count) => count === 1));
  });

  it("takes no more than its capacity behind one slow item, when ordered", async () => {
    await using pool = await startPool();
    const context = gated(500, 0);
    const source = new Counter(500);
    const run = pipeline(source).map(pool.task("block", { context }), { capacity: 20 }).toArray();
    await until(() => sum(context.counts) === 20);
    await delay(10);
    assertEquals(source.taken, 20);
    context.gate.set();
    assertEquals(await run, range(500));
  });

  it("has as many async calls going as concurrency says", async () => {
    await using pool = await startPool();
    for (const [concurrency, expected] of [[undefined, 2], [1, 1], [7, 7]]) {
      const context = gated(20);
      const run = pipeline(range(20)).map(pool.task("wait", { context }), { concurrency })
        .toArray();
      await until(() => sum(context.counts) >= expected!);
      await delay(10);
      assertEquals(sum(context.counts), expected);
      context.gate.set();
      assertEquals(await run, range(20));
    }
  });

  it("stops making large results that have nowhere to go, and reuses their memory", async () => {
    await using pool = await startPool();
    const context = gated(60, 1);
    const task = pool.task("inflate", { context });
    const seen: number[] = [];
    const run = pipeline(range(60)).map(task).forEach((bytes) => seen.push(bytes.at(-1)!));
    await until(() => sum(context.counts) >= 9);
    await delay(50);
    assert(sum(context.counts) < 16);
    context.gate.set();
    await run;
    assertEquals(seen, range(60));
    assert(task[PLAN].workers.state.handle.buffer.byteLength < 2 ** 27);
  });

  it("gives back its memory after each run", async () => {
    await using pool = await startPool();
    const task = pool.task("echo");
    const items = range(500).map(() => "x".repeat(400));
    for (let i = 0; i < 40; i++) await pipeline(items).map(task).map(task).toArray();
    assert(task[PLAN].workers.state.handle.buffer.byteLength < 2 ** 23);
  });

  it("makes progress with more stages than workers, and two pipelines on a pool of one", async () => {
    await using pool = await startPool(1);
    const run = (capacity: number) =>
      range(5).reduce((flow) => flow.map(pool.task("double"), { capacity }), pipeline(range(200)))
        .toArray();
    const expected = range(200).map((n) => n * 32);
    assertEquals(await Promise.all([run(1), run(64), pool.run("double", 1)]), [
      expected,
      expected,
      2,
    ]);
  });

  for (const ending of ["failure", "cancellation", "break"]) {
    it(`wakes its blocked tasks on a ${ending}, and leaves the pool usable`, async () => {
      await using pool = await startPool();
      const context = gated(2000, 1);
      const source = new Counter(2000);
      const controller = new AbortController();
      const blocked = () => until(() => context.counts[1] === 1);
      const flow = pipeline(source, { signal: controller.signal })
        .map(pool.task("block", { context }));
      if (ending === "break") {
        for await (const _ of flow) if (await blocked().then(() => true)) break;
      } else {
        const end = () => ending === "failure" ? Promise.reject("no") : controller.abort();
        const run = flow.forEach(() => blocked().then(end));
        await rejectsWith(ending === "failure" ? "StageError" : "AbortError", run);
      }
      assert(source.isClosed);
      assertAccounted(flow.stats(), source.taken);
      const both = gated(2);
      const calls = [0, 1].map((n) => pool.run("block", n, { context: both }));
      await until(() => sum(both.counts) === 2);
      both.gate.set();
      assertEquals(await Promise.all(calls), [0, 1]);
    });
  }
});
