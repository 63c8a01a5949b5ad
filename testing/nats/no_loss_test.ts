// With `max_deliver: 3`, a message that is handed back three times is gone, tried or not.

import { StageError, WorkerPool } from "@interlock/pipeline";
import { jetStreamPipeline } from "@interlock/pipeline/nats";
import { deferred } from "@interlock/sync/internal";
import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, until } from "../support.ts";
import { numberIn, startBroker } from "./broker.ts";

const PUBLISHER = new URL("./testdata/publish_one.ts", import.meta.url).href;
const config = { max_deliver: 3 };
const missingFrom = (handled, count) => [...Array(count).keys()].filter((n) => !handled.has(n));

/** Starts one run after another, as a service would, until one ends because all is done. */
async function runUntilIdle(start) {
  for (let runs = 1; runs <= 100; runs++) {
    try {
      await start();
      return runs;
    } catch (error) {
      if (!(error instanceof StageError) && error.name !== "AbortError") throw error;
    }
  }
  throw new Error("The runs never ended");
}

describe("a good message", () => {
  const POISON = [5, 150, 151];
  const check = (n) =>
    POISON.includes(n) ? Promise.reject(new Error("bad")) : delay(1).then(() => n);
  const shapes = {
    "in an earlier stage": (flow, keep) => flow.map(check, { concurrency: 8 }).forEach(keep),
    "in the last stage": (flow, keep) => flow.forEach((n) => check(n).then(keep)),
    "in its batch": (flow, keep) =>
      flow.batch(20, { maxDelay: 20 })
        .forEach(async (batch) => (await Promise.all(batch.map(check))).forEach(keep)),
  };
  for (const [where, run] of Object.entries(shapes)) {
    it(`outlives neighbours that fail ${where}`, async () => {
      await using broker = await startBroker(300, { config, ackWait: 900 });
      const handled = new Set();
      const runs = await runUntilIdle(() => {
        const flow = jetStreamPipeline(broker.consumer, { idleTimeout: 1500 }).map(numberIn);
        return run(flow, (n) => handled.add(n));
      });
      assertEquals(missingFrom(handled, 300), POISON);
      assert(runs > 3);
    });
  }

  it("outlives neighbours that fail on a pool", async () => {
    await using broker = await startBroker(300, { config });
    await using pool = await WorkerPool.start(new URL("./testdata/tasks.ts", import.meta.url), {
      size: 2,
    });
    const handled = new Set();
    await runUntilIdle(() =>
      jetStreamPipeline(broker.consumer, { idleTimeout: 0 })
        .map(pool.task("parse"))
        .map(pool.task("refuse", { context: POISON }))
        .forEach((n) => delay(1).then(() => handled.add(n)))
    );
    assertEquals(missingFrom(handled, 300), POISON);
  });

  it("is delivered once through repeated stops", async () => {
    await using broker = await startBroker(600, { config });
    const handled = new Set(), deliveryCounts = new Set();
    const runs = await runUntilIdle(() => {
      const controller = new AbortController();
      let calls = 0;
      return jetStreamPipeline(broker.consumer, { signal: controller.signal, idleTimeout: 0 })
        .batch(4)
        .flatMap((messages) => messages)
        .forEach(async (message, { signal }) => {
          if (++calls === 40) controller.abort();
          await delay(1, { signal });
          handled.add(numberIn(message));
          deliveryCounts.add(message.deliveryCount);
        }, { concurrency: 3 });
    });
    assertEquals([missingFrom(handled, 600), [...deliveryCounts]], [[], [1]]);
    assert(runs > 3);
  });

  it("outlives loops that are left at a poison message", async () => {
    await using broker = await startBroker(200, { config });
    const handled = new Set();
    for (let loops = 0; loops < 4; loops++) {
      for await (const message of jetStreamPipeline(broker.consumer, { idleTimeout: 0 })) {
        if (numberIn(message) === 100) break;
        handled.add(numberIn(message));
      }
    }
    assertEquals(missingFrom(handled, 200), [100]);
  });

  for (const signal of ["SIGTERM", "SIGKILL"]) {
    it(`is handled by the same run after the server's restarts by ${signal}`, async () => {
      await using broker = await startBroker(400, { config, ackWait: 1500 });
      const handled = new Set(), controller = new AbortController();
      const run = jetStreamPipeline(broker.consumer, controller.signal)
        .forEach((message) => delay(2).then(() => handled.add(numberIn(message))));
      const stopped = rejectsWith("AbortError", run);
      for (const count of [100, 400]) { // first while it is busy, and then while it is idle
        await Promise.race([stopped, until(() => handled.size >= count)]);
        await broker.stop(signal);
        await broker.resume();
      }
      await broker.js.publish("jobs.number", "400");
      await Promise.race([stopped, until(() => handled.size === 401)]);
      controller.abort();
      await stopped;
    });
  }

  it("is handled after an outage that outlasts heartbeats and idleTimeout", async () => {
    await using broker = await startBroker(2, { config: { ...config, max_expires: 1e9 } });
    const handled = new Set(), isDown = deferred();
    const run = jetStreamPipeline(broker.consumer, { idleTimeout: 0 }).forEach(async (message) => {
      if (handled.add(numberIn(message)).size === 1) {
        await broker.stop("SIGTERM").then(isDown.resolve);
      }
    });
    await isDown.promise;
    await delay(2500);
    await broker.resume();
    await run;
    assertEquals(missingFrom(handled, 2), []);
  });
});

describe("a run", () => {
  it("holds only what its stages can start on, while they finish nothing", async () => {
    await using broker = await startBroker(500);
    const controller = new AbortController();
    let calls = 0;
    const run = jetStreamPipeline(broker.consumer, { signal: controller.signal, drainTimeout: 0 })
      .map(numberIn).batch(10)
      .forEach(() => (calls++, new Promise(() => {})), { concurrency: 3 });
    await until(() => calls === 3);
    await delay(100);
    const { num_ack_pending } = await broker.consumer.info();
    controller.abort();
    await rejectsWith("AbortError", run);
    assert(num_ack_pending <= 40, `it held ${num_ack_pending}`);
  });

  it("that stops waits for messages that the server's answer has overtaken", async () => {
    await using broker = await startBroker(1);
    const controller = new AbortController(), handled = [];
    const consumer = {
      info: (cached) => broker.consumer.info(cached),
      async fetch(options) {
        await delay(0);
        controller.abort();
        await delay(100);
        return broker.consumer.fetch(options);
      },
    };
    const run = jetStreamPipeline(consumer, controller.signal).map(numberIn);
    await rejectsWith("AbortError", run.forEach((n) => handled.push(n)));
    assertEquals([handled, await broker.unacknowledged()], [[0], 0]);
  });

  it("that stops does not drop a message that is on its way", async () => {
    await using broker = await startBroker(0);
    const controller = new AbortController();
    const consumer = {
      fetch: (options) => broker.consumer.fetch(options),
      async info(cached) {
        const info = await broker.consumer.info(cached);
        if (controller.signal.aborted && info.num_waiting > 0) {
          // This thread reads nothing until another process has published, and seen it delivered.
          const args = ["run", "-A", "--no-check", PUBLISHER, broker.address];
          assert(new Deno.Command(Deno.execPath(), { args }).outputSync().success);
        }
        return info;
      },
    };
    const handled = [];
    const run = jetStreamPipeline(consumer, controller.signal).forEach((m) => handled.push(m));
    await until(async () => (await broker.consumer.info()).num_waiting > 0);
    controller.abort();
    await rejectsWith("AbortError", run);
    assertEquals([handled.map(numberIn), await broker.unacknowledged()], [[0], 0]);
  });

  it("that drains reports its first cause on every branch, once all have finished", async () => {
    await using broker = await startBroker(4);
    const controller = new AbortController(), reason = new Error("stop"), slow = [];
    const [first, second] = jetStreamPipeline(broker.consumer, controller.signal).map(numberIn)
      .broadcast(2);
    const runs = [
      first.forEach((n) => n === 1 && (controller.abort(reason), Promise.reject("later"))),
      second.forEach((n) => delay(30).then(() => slow.push(n))),
    ];
    assertStrictEquals(await assertRejects(() => Promise.race(runs)), reason);
    assertEquals([slow, await broker.unacknowledged()], [[0, 1], 3]);
  });
});
