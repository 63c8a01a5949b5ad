import { BlockingCollection } from "@interlock/collections";
import { merge, pipeline, StageError, WorkerPool } from "@interlock/pipeline";
import { jetStreamPipeline, jetStreamSink } from "@interlock/pipeline/nats";
import { InvalidOperationError } from "@interlock/sync";
import { deferred } from "@interlock/sync/internal";
import { headers } from "@nats-io/transport-node";
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, until } from "../support.ts";
import { numberIn, startBroker } from "./broker.ts";
import type { tasks } from "./testdata/tasks.ts";

type Broker = Awaited<ReturnType<typeof startBroker>>;

function untilLeft(broker: Broker, count: number): Promise<void> {
  return until(async () => await broker.unacknowledged() === count);
}

/** What a new reader gets. The server's own redelivery would come long after `until` gives up. */
async function readAgain(broker: Broker): Promise<number[]> {
  const seen: number[] = [];
  const controller = new AbortController();
  const run = jetStreamPipeline(broker.consumer, { signal: controller.signal })
    .forEach((message) => seen.push(numberIn(message)));
  await untilLeft(broker, 0).finally(() => controller.abort());
  await rejectsWith("AbortError", run);
  return seen.sort((a, b) => a - b);
}

describe("jetStreamPipeline", () => {
  it("gives plain messages, and ends after idleTimeout", async () => {
    await using broker = await startBroker(0);
    const labels = headers();
    labels.append("Label", "a");
    labels.append("Label", "b");
    await broker.js.publish("jobs.labelled", new Uint8Array([7]), { headers: labels });
    const seen = [];
    for await (const message of jetStreamPipeline(broker.consumer, { idleTimeout: 0 })) {
      seen.push({ ...message, data: [...message.data] });
    }
    assertEquals(seen, [
      {
        subject: "jobs.labelled",
        data: [7],
        headers: { Label: ["a", "b"] },
        sequence: 1,
        deliveryCount: 1,
      },
    ]);
    await untilLeft(broker, 0);
  });

  it("acknowledges a message only when all that came of it is handled or filtered out", async () => {
    await using broker = await startBroker(6);
    const entry = new URL("./testdata/tasks.ts", import.meta.url);
    await using pool = await WorkerPool.start<typeof tasks>(entry, { size: 2 });
    const gate = deferred();
    const [quick, slow] = jetStreamPipeline(broker.consumer, { idleTimeout: 0 })
      .map(pool.task("parse"))
      .filter(pool.task("isOdd"))
      .flatMap(pool.task("split"))
      .flatMap((part) => [part])
      .broadcast(2);
    const batches: string[][] = [];
    const runs = [
      quick.forEach(() => {}),
      slow.batch(3).forEach((batch) => batches.push(batch) === 2 && gate.promise),
    ];
    await until(() => batches.length === 2);
    await untilLeft(broker, 2);
    await delay(50);
    assertEquals(batches, [["1a", "1b", "3a"], ["3b", "5a", "5b"]]);
    assertEquals(await broker.unacknowledged(), 2);
    gate.resolve();
    await Promise.all(runs);
    await untilLeft(broker, 0);
  });

  it("keeps alive the messages in work, and those that wait", async () => {
    await using broker = await startBroker(3, { ackWait: 900 });
    const seen: number[] = [];
    await jetStreamPipeline(broker.consumer, { idleTimeout: 0 })
      .forEach((message) => seen.push(numberIn(message)) === 1 && delay(2000));
    assertEquals(seen, [0, 1, 2]);
  });

  it("hands back what was not handled when a step fails", async () => {
    await using broker = await startBroker(5);
    const run = jetStreamPipeline(broker.consumer).map(numberIn)
      .forEach((n) => delay(20).then(() => n === 2 && Promise.reject(new Error("no"))));
    await assertRejects(() => run, StageError);
    assertEquals(await readAgain(broker), [2, 3, 4]);
  });

  it("hands back what was not handled on cancellation", async () => {
    await using broker = await startBroker(5);
    const controller = new AbortController();
    const run = jetStreamPipeline(broker.consumer, { signal: controller.signal, drainTimeout: 50 })
      .batch(5)
      .forEach(() => delay(1).then(() => controller.abort()).then(() => new Promise(() => {})));
    await rejectsWith("AbortError", run);
    assertEquals(await readAgain(broker), [0, 1, 2, 3, 4]);
  });

  it("keeps to the consumer's max_expires and max_batch", async () => {
    await using broker = await startBroker(200, { config: { max_expires: 1e9, max_batch: 3 } });
    const flow = jetStreamPipeline(broker.consumer, { idleTimeout: 2500 });
    await flow.forEach(() => {}, { concurrency: 50 });
    assertEquals(flow.stats()[0].completed, 200);

    await using hasty = await startBroker(0, { config: { max_expires: 5e8 } });
    const run = jetStreamPipeline(hasty.consumer).forEach(() => {});
    await assertRejects(() => run, InvalidOperationError, "max_expires is 500 ms");
  });

  it("hands back the message at which a loop was left", async () => {
    await using broker = await startBroker(5);
    for await (const message of jetStreamPipeline(broker.consumer)) {
      await delay(20);
      if (numberIn(message) === 3) break;
    }
    assertEquals(await readAgain(broker), [3, 4]);
  });

  it("hands back a message that went to onError, and gets it again", async () => {
    await using broker = await startBroker(3);
    const seen: number[] = [];
    await jetStreamPipeline(broker.consumer, { idleTimeout: 0, retryDelay: 20 })
      .map(numberIn)
      .forEach((n) => seen.push(n) === 2 && Promise.reject(new Error("no")), { onError() {} });
    assertEquals(seen.sort(), [0, 1, 1, 2]);
    await untilLeft(broker, 0);
  });

  it("fetches no more than prefetch ahead of a slow stage", async () => {
    await using broker = await startBroker(100);
    const loop = jetStreamPipeline(broker.consumer, { prefetch: 10 })[Symbol.asyncIterator]();
    await loop.next();
    await delay(100);
    const { num_pending } = await broker.consumer.info();
    await loop.return!();
    assertEquals(num_pending >= 89, true);
  });

  it("refuses the ends and consumers that would lose messages, and bad options", async () => {
    await using broker = await startBroker(1, { policy: "none" });
    const flow = jetStreamPipeline(broker.consumer).map(numberIn);
    const refusal = [InvalidOperationError, "forEach or for await"] as const;
    await assertRejects(() => flow.toArray(), ...refusal);
    await assertRejects(() => flow.reduce(Math.max, 0), ...refusal);
    await assertRejects(() => flow.into(new BlockingCollection()), ...refusal);
    assertThrows(() => flow.toReadableStream(), ...refusal);
    assertThrows(() => pipeline(flow), ...refusal);
    assertThrows(() => merge(flow), ...refusal);
    await assertRejects(() => flow.forEach(() => {}), InvalidOperationError, "ack_policy");
    assertEquals(await broker.unacknowledged(), 1);
    assertThrows(() => jetStreamPipeline(broker.js as never), TypeError, "consumer");
    assertThrows(() => jetStreamPipeline(broker.consumer, { prefetch: 0 }), RangeError, "prefetch");
  });

  it("fails when its connection is closed", async () => {
    await using broker = await startBroker(1);
    const run = jetStreamPipeline(broker.consumer).forEach(() => broker.connection.close());
    await assertRejects(() => run, Error, "closed");
  });

  it("fails when its connection is closed while it waits", async () => {
    await using broker = await startBroker(0);
    const run = assertRejects(() => jetStreamPipeline(broker.consumer).forEach(() => {}));
    await until(async () => (await broker.consumer.info()).num_waiting === 1);
    await broker.connection.close();
    await run;
  });

  it("fails when its consumer is deleted", async () => {
    await using broker = await startBroker(0);
    const run = assertRejects(() => jetStreamPipeline(broker.consumer).forEach(() => {}));
    await until(async () => (await broker.consumer.info()).num_waiting === 1);
    await broker.consumer.delete();
    await run;
  });
});

describe("jetStreamSink", () => {
  it("publishes headers, from an object or the client's own, beside the id", async () => {
    await using broker = await startBroker(0);
    const own = headers();
    own.append("Label", "c");
    const publish = jetStreamSink(broker.js, "jobs.labelled", {
      encode: () => "",
      messageId: ({ id }) => id,
      headers: (item) => item.headers,
    });
    await publish({ id: "1", headers: { Label: ["a", "b"], Note: "Grüße" } });
    await publish({ id: "2", headers: own });
    await publish({ id: "2", headers: { Label: "published twice" } });
    await publish({ id: "3" });
    for (const bad of [{ "A b": "c" }, { A: "b\r\nC: d" }, { A: 1 }, "A: b"]) {
      await assertRejects(() => publish({ id: "4", headers: bad }), TypeError, "header");
    }
    const seen = await Array.fromAsync(jetStreamPipeline(broker.consumer, { idleTimeout: 0 }));
    assertEquals(seen.map((message) => message.headers), [
      { Label: ["a", "b"], Note: ["Grüße"], "Nats-Msg-Id": ["1"] },
      { Label: ["c"], "Nats-Msg-Id": ["2"] },
      { "Nats-Msg-Id": ["3"] },
    ]);
  });

  it("publishes by subject, payload and id, and fails on what is no payload", async () => {
    await using broker = await startBroker(0);
    const options = { encode: String, messageId: String };
    await pipeline([1, 2, 1]).forEach(jetStreamSink(broker.js, (n) => `jobs.${n}`, options));
    assertEquals(await readAgain(broker), [1, 2]);
    const publish = (item: unknown, subject: string) =>
      pipeline([item as string]).forEach(jetStreamSink(broker.js, subject));
    await assertRejects(() => publish({}, "jobs.object"), StageError, "encode");
    await assertRejects(() => publish("text", "no.stream"), StageError);
    assertThrows(() => jetStreamSink(broker.js, ""), TypeError, "subject");
  });
});
