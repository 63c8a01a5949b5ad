import { pipeline, StageError } from "@interlock/pipeline";
import { CancellationTokenSource } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import { rejectsWith, until } from "../../testing/support.ts";
import { assertAccounted, boom, Counter, never, range, throwAt } from "../testdata/support.ts";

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

  it("leaves no timer, wait or worker that keeps the process alive", async () => {
    const args = ["run", "-A", import.meta.resolve("../testdata/early_ends.ts")];
    const signal = AbortSignal.timeout(60_000);
    const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, signal }).output();
    assert(success, new TextDecoder().decode(stderr));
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
