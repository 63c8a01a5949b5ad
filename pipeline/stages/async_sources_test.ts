import { merge, pipeline, StageError } from "@interlock/pipeline";
import { deferred } from "@interlock/sync/internal";
import { assert, assertEquals, assertMatch, assertRejects, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { createReadStream } from "node:fs";
import { createServer } from "node:http";
import { PassThrough, Readable } from "node:stream";
import { until } from "../../testing/support.ts";
import { boom, never, range, throwAt } from "../testdata/support.ts";

const MISSING = new URL("./no_such_file", import.meta.url);

/** Streams that hold `items` and then stay idle, and can tell whether they were closed. */
const IDLE_STREAMS = {
  Node(...items) {
    const stream = new PassThrough({ objectMode: true });
    for (const item of items) stream.write(item);
    return { stream, isClosed: () => stream.destroyed };
  },
  web(...items) {
    let isClosed = false;
    const stream = new ReadableStream({
      start: (controller) => items.forEach((item) => controller.enqueue(item)),
      cancel: () => void (isClosed = true),
    });
    return { stream, isClosed: () => isClosed };
  },
  /** As in another realm, and in a browser that cannot iterate over it. */
  foreign(...items) {
    const { stream, isClosed } = IDLE_STREAMS.web(...items);
    return { stream: { getReader: () => stream.getReader() }, isClosed };
  },
};

for (const [kind, idle] of Object.entries(IDLE_STREAMS)) {
  describe(`a ${kind} stream`, () => {
    it("is closed as a source, whether it is being read, waited for, or never read", async () => {
      const endings = [
        (source) => pipeline(source).forEach(throwAt(1)),
        (source) => pipeline(source).forEach(() => Promise.reject(boom), { concurrency: 2 }),
        (source) => pipeline(source, { signal: AbortSignal.timeout(5) }).toArray(),
        (source) => pipeline(source, { signal: AbortSignal.abort() }).toArray(),
        (source) => pipeline(merge(pipeline(source)), { signal: AbortSignal.abort() }).toArray(),
      ];
      for (const end of endings) {
        const { stream, isClosed } = idle(1);
        await assertRejects(() => end(stream));
        assert(isClosed(), String(end));
      }
    });

    it("from flatMap is one of at most `concurrency`, all closed with the run", async () => {
      for (const concurrency of [1, 3]) {
        const opened = [];
        const open = (n) => opened[opened.push(idle(n)) - 1].stream;
        for await (const _ of pipeline(range(100)).flatMap(open, { concurrency })) {
          await delay(5);
          break;
        }
        assertEquals(opened.map(({ isClosed }) => isClosed()), Array(concurrency).fill(true));
      }
    });

    it("from flatMap is closed if it comes after the run's end or its timeout", async () => {
      const runs = [
        (step) => pipeline([1], { signal: AbortSignal.timeout(20) }).flatMap(step).toArray(),
        (step) => pipeline([1]).flatMap(step, { timeout: 1 }).toArray(),
      ];
      for (const run of runs) {
        const late = deferred(), called = deferred(), { stream, isClosed } = idle();
        const ended = assertRejects(() => run(() => (called.resolve(), late.promise)));
        await Promise.all([called.promise, ended]);
        late.resolve(stream);
        await until(isClosed);
      }
    });
  });
}

describe("an HTTP server's request", () => {
  it("can still be answered after its run has failed", async () => {
    const server = createServer((request, response) => {
      pipeline(request).forEach(() => Promise.reject(boom), { concurrency: 2 })
        .catch(() => response.writeHead(400, { connection: "close" }).end("refused"));
    });
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    try {
      const connection = await Deno.connect({ hostname: "127.0.0.1", port: server.address().port });
      const request = "POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 100\r\n\r\nonly the start";
      await connection.write(new TextEncoder().encode(request));
      assertMatch(await new Response(connection.readable).text(), /^HTTP\/1.1 400 .*refused/s);
    } finally {
      server.close();
    }
  });
});

describe("a stream's error", () => {
  it("reaches the run although it came before the run started", async () => {
    const stream = createReadStream(MISSING);
    const flow = pipeline(stream);
    await until(() => stream.destroyed);
    await delay(1);
    assertEquals((await assertRejects(() => flow.toArray())).code, "ENOENT");
  });

  it("reaches onError although the stream was waiting its turn in flatMap", async () => {
    const slow = new PassThrough({ objectMode: true }), reports = [];
    let missing;
    const open = [() => slow, () => missing = createReadStream(MISSING), () => Readable.from([2])];
    const run = pipeline(range(3))
      .flatMap((n) => open[n](), {
        concurrency: 3,
        onError: ({ code }, n) => reports.push(code, n),
      })
      .toArray();
    await until(() => missing?.destroyed);
    await delay(1);
    slow.end(0);
    assertEquals([await run, reports], [[0, 2], ["ENOENT", 1]]);
  });

  it("on closing reaches a loop that was left, and gives way to a failure", async () => {
    const open = () =>
      new ReadableStream({ pull: (stream) => stream.enqueue(1), cancel: () => throwAt(0)(0) });
    const leave = async () => {
      for await (const _ of pipeline([1]).flatMap(open)) break;
    };
    assertStrictEquals(await assertRejects(leave), boom);
    await assertRejects(() => pipeline([1]).flatMap(open).forEach(throwAt(1)), StageError);
  });
});

describe("a pipeline that flatMap returns", () => {
  it("starts no step if it is closed unread", async () => {
    let calls = 0;
    const results = [
      { [Symbol.asyncIterator]: () => ({ next: never }) },
      pipeline([1]).map(() => calls++, { capacity: 5 }),
    ];
    const flow = pipeline(results, { signal: AbortSignal.timeout(10) });
    await assertRejects(() => flow.flatMap((result) => result, { concurrency: 2 }).toArray());
    assertEquals(calls, 0);
  });
});
