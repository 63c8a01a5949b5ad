import {
  parallelFor,
  parallelForEach,
  parallelMap,
  parallelReduce,
  StageError,
} from "@interlock/pipeline";
import { CancellationTokenSource, CountdownEvent } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../../testing/support.ts";
import { start } from "../testdata/pool_support.ts";
import { gated, range, sum } from "../testdata/support.ts";

/** Each loop, over the integers below `count`. */
const LOOPS = [
  (count, task, options) => parallelFor(0, count, task, options),
  (count, task, options) => parallelForEach(range(count), task, options),
  (count, task, options) => parallelMap(range(count), task, options),
  (count, task, options) =>
    parallelReduce(range(count), task, { initial: 0, combine: () => 0, ...options }),
];

describe("every loop", () => {
  it("ends without a worker that is busy with something else, whatever its concurrency", async () => {
    await using pool = await start();
    const context = gated(1);
    const slow = pool.run("block", 0, { context });
    await until(() => context.counts[0] === 1);
    for (const loop of LOOPS) {
      for (const concurrency of [1, 1, 2]) await loop(10, pool.task("echo"), { concurrency });
    }
    context.gate.set();
    await slow;
  });

  it("settles after a failure only when its running calls have, or its signal fires", async () => {
    await using pool = await start();
    for (const loop of LOOPS) {
      for (const isAborted of [false, true]) {
        const context = gated(2);
        const controller = new AbortController();
        let isSettled = false;
        const { signal } = controller;
        const ending = loop(9, pool.task("failBeside", { context }), { signal }).finally(() =>
          isSettled = true
        );
        await until(() => context.counts[1] === 1);
        await delay(10);
        assert(!isSettled);
        if (isAborted) controller.abort();
        else context.gate.set();
        await rejectsWith(isAborted ? "AbortError" : "StageError", ending);
        context.gate.set();
      }
    }
  });

  it("rejects with its token's reason, not with the errors that this causes", async () => {
    await using pool = await start();
    for (const loop of LOOPS) {
      for (let i = 0; i < 20; i++) {
        const source = new CancellationTokenSource();
        const task = pool.task("cancelAndThrow", { context: source });
        await rejectsWith("AbortError", loop(3, task, { signal: source.token }));
      }
    }
  });

  it("has workers see its token while the calling thread is blocked", async () => {
    await using pool = await start();
    for (const loop of LOOPS) {
      const source = new CancellationTokenSource();
      const context = { started: sharedWords(1) };
      const ending = loop(50, pool.task("untilCancelled", { context }), { signal: source.token });
      await until(() => context.started[0] === 2);
      source.cancel();
      const deadline = Date.now() + 30_000;
      while (Atomics.load(context.started, 0) > 0) assert(Date.now() < deadline);
      await rejectsWith("AbortError", ending);
      assertEquals((await pool.runOnEach("takeNotes", 0)).flat(), ["AbortError", "AbortError"]);
    }
  });
});

describe("parallelReduce", () => {
  const counting = {
    initial: new Map<string, number>(),
    combine(a: Map<string, number>, b: Map<string, number>) {
      for (const [word, count] of b) a.set(word, (a.get(word) ?? 0) + count);
      return a;
    },
  };

  it("folds every item once, and returns the initial value itself for none", async () => {
    await using pool = await start();
    const words = range(30_000).map((n) => "abc"[n % 3]);
    const counts = await parallelReduce(words, pool.task("tally"), counting);
    assertEquals(counts, new Map([["a", 10_000], ["b", 10_000], ["c", 10_000]]));
    assertEquals(counting.initial.size, 0);
    assertStrictEquals(await parallelReduce([], pool.task("tally"), counting), counting.initial);

    // An async task has its worker's accumulator to itself.
    const task = pool.task("addSlowly", { context: new CountdownEvent(2) });
    const parts: number[] = [];
    const combine = (a: number, b: number) => (parts.push(a, b), a + b);
    const items = range(500).map((n) => n + 1);
    const total = await parallelReduce(items, task, { initial: 0, combine, concurrency: 16 });
    assertEquals([total, parts.length], [sum(items), 2]);
  });

  it("fails on a task's error, a lost accumulator or bad options", async () => {
    await using pool = await start({ size: 1, onWorkerError() {} });
    const tally = (words) => parallelReduce(words, pool.task("tally"), counting);
    const error = await assertRejects(() => tally(["a", "bad"]), StageError);
    assertEquals([error.index, error.cause.name], [1, "RangeError"]);
    assertEquals((await assertRejects(() => tally(["exit"]))).cause.name, "ThreadExitError");

    const hasStarted = sharedWords(1);
    async function* crashBetweenItems() {
      yield "a";
      await until(() => hasStarted[0] === 1);
      const worker = await pool.run("whoAmI", 0);
      await pool.run("crashLater", "boom");
      while (await pool.run("whoAmI", 0) === worker);
      yield "b";
    }
    const marking = pool.task("mark", { context: hasStarted });
    await rejectsWith("ThreadExitError", parallelReduce(crashBetweenItems(), marking, counting));
    const uncopyable = pool.task("accumulateFunction");
    await rejectsWith("DataCloneError", parallelReduce([1], uncopyable, counting));
    await assertRejects(() => parallelReduce([], uncopyable, { initial: 0 }), TypeError, "combine");
  });
});
