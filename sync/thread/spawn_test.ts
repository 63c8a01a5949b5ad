import { assert, assertEquals, assertInstanceOf, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../../testing/support.ts";
import {
  DeadlockError,
  expose,
  InvalidOperationError,
  isMainThread,
  ManualResetEventSlim,
  Mutex,
  SemaphoreSlim,
  shareable,
  spawn,
  ThreadExitError,
  ThreadStoppedError,
  transfer,
} from "../mod.ts";
import { isPending } from "../testdata/support.ts";

const file = (name) => new URL(`../testdata/${name}_worker.ts`, import.meta.url);
const start = (options) => spawn(file("thread"), options);

describe("spawn", () => {
  it("takes a URL, its text, or a function that starts the worker", async () => {
    const url = file("thread");
    for (const entry of [url, url.href, () => new Worker(url, { type: "module" })]) {
      await using thread = await spawn(entry);
      assertEquals([isMainThread, await thread.call.isMainThread()], [true, false]);
    }
  });

  it("rejects with the error of a worker that fails to load", async () => {
    await assertRejects(() => spawn(file("broken")), RangeError, "broken on purpose");
    await assertRejects(() => spawn(file("missing")), Error, "missing_worker");
  });

  it("names expose when the worker never calls it", async () => {
    const error = await rejectsWith("TimeoutError", spawn(file("silent"), { timeout: 100 }));
    assert(error.message.includes("expose"));
  });

  it("gives up on a signal", async () => {
    const controller = new AbortController();
    const spawning = spawn(file("silent"), { signal: controller.signal });
    controller.abort();
    await rejectsWith("AbortError", spawning);
  });

  it("refuses a relative path", async () => {
    await assertRejects(() => spawn("./worker.ts"), TypeError, "import.meta.url");
  });
});

describe("expose", () => {
  it("only returns the API on the main thread, and works once in a worker", async () => {
    const api = {};
    assert(expose(api) === api && expose(api) === api);
    await using thread = await start();
    await assertRejects(() => thread.call.exposeAgain(), InvalidOperationError);
  });

  it("serves nothing but the API's own functions", async () => {
    await using thread = await start();
    await assertRejects(() => thread.call.missing(), TypeError, '"missing"');
    await assertRejects(() => thread.call.toString(), TypeError, '"toString"');
  });
});

describe("onStop", () => {
  it("runs after the calls have ended, may wait, and rejects stop with its error", async () => {
    const thread = await spawn(file("on_stop"));
    const [entered, gate] = [new SemaphoreSlim(0), new SemaphoreSlim(0)];
    await thread.call.plan(entered, gate, new RangeError("cannot close"));
    const call = assertRejects(
      () => thread.call.wait(new ManualResetEventSlim()),
      ThreadStoppedError,
    );
    const stopping = assertRejects(
      () => thread.stop({ timeout: 60_000 }),
      RangeError,
      "cannot close",
    );
    await call;
    for (let i = 0; i < 2; i++) {
      await entered.acquire();
      assert(await isPending(stopping));
      gate.release();
    }
    await stopping;
    assertEquals(await thread.exited, { reason: "stopped" });
    await thread.stop();
  });

  it("must be a function", () => {
    assertThrows(() => expose({}, { onStop: 1 }), TypeError, "onStop");
  });
});

describe("a thread call", () => {
  it("carries live objects inside arrays, objects, Maps, Sets and cycles", async () => {
    await using thread = await start();
    const mutex = new Mutex();
    const sent = { list: [mutex], map: new Map([[mutex, new Set([mutex])]]) };
    sent.self = sent;
    const back = await thread.call.echo(sent);
    const [[key, set]] = back.map;
    assert(back.self === back && key === back.list[0] && set.has(key));
    using _guard = key.lockSync();
    assert(mutex.isLocked);
  });

  it("leaves look-alike data and an own __proto__ alone", async () => {
    await using thread = await start();
    const data = JSON.parse('{"__proto__":{"x":1},"kind":"Mutex","data":[]}');
    const [back] = await thread.call.echo([data, new Mutex()]);
    assertEquals(Object.entries(back), Object.entries(data));
    assertEquals(back.x, undefined);
  });

  it("starts calls in order while a class loads on demand", async () => {
    const { ConcurrentQueue } = await import("@interlock/collections");
    await using thread = await start();
    await Promise.all([thread.call.note(1, new ConcurrentQueue()), thread.call.note(2)]);
    assertEquals(await thread.call.notes(), [1, 2]);
  });

  it("names a shareable class that the receiver has not imported", async () => {
    class Stranger {}
    shareable(Stranger, { name: "Stranger", pack: () => 0, unpack: () => new Stranger() });
    await using thread = await start();
    await assertRejects(() => thread.call.echo(new Stranger()), TypeError, "Stranger");
    assertEquals(await thread.call.echo(1), 1);
  });

  it("keeps an error's class, name, message, stack, cause and properties", async () => {
    await using thread = await start();
    const cause = new DOMException("late", "TimeoutError");
    const sent = Object.assign(new DeadlockError("stuck", { cause }), { code: 7 });
    const error = await assertRejects(() => thread.call.fail(sent), DeadlockError, "stuck");
    assertEquals([error.name, error.stack, error.code], ["DeadlockError", sent.stack, 7]);
    assertInstanceOf(error.cause, DOMException);
    assertEquals(error.cause.name, "TimeoutError");
  });

  it("rejects, and goes on, when something cannot be cloned", async () => {
    await using thread = await start();
    const error = await assertRejects(() => thread.call.failUnclonably(), RangeError, "outer");
    assertInstanceOf(error.cause, TypeError);
    await rejectsWith("DataCloneError", thread.call.unclonable());
    await rejectsWith("DataCloneError", thread.call.echo(() => {}));
  });

  it("lets timers run while answers arrive faster than they are handled", async () => {
    await using thread = await start();
    const flags = sharedWords(2);
    flags[1] = 1;
    let fired = false;
    let calls = 0;
    async function callUntilFired() {
      while (!fired && calls < 20_000) {
        if (++calls === 100) setTimeout(() => fired = true);
        flags[0] = 0;
        const call = thread.call.beDeaf(flags);
        while (Atomics.load(flags, 0) === 0);
        await call;
      }
    }
    await Promise.all(Array.from({ length: 20 }, callUntilFired));
    assert(fired);
  });

  it("moves what is marked with transfer", async () => {
    await using thread = await start();
    const bytes = new Uint8Array([1, 2]);
    const doubled = thread.call.double(transfer(bytes, [bytes.buffer]));
    assertEquals(bytes.length, 0);
    assertEquals(await doubled, new Uint8Array([2, 4]));
  });
});

describe("Thread", () => {
  it("stops blocking waits, promise waits and loops that look at stopToken", async () => {
    const mutex = new Mutex();
    using _held = mutex.lockSync();
    const thread = await start();
    const waits = [thread.call.lock(mutex), thread.call.lockSync(mutex)]
      .map((call) => assertRejects(() => call, ThreadStoppedError));
    const loop = thread.call.spinUntilStopped();
    await thread.stop({ timeout: 60_000 });
    await Promise.all(waits);
    assertEquals([await loop, await thread.exited], ["noticed", { reason: "stopped" }]);
    await assertRejects(() => thread.call.echo(1), ThreadExitError, "stopped");
  });

  it("never kills a thread that ignores stop", async () => {
    const flags = sharedWords(2);
    const thread = await start();
    const call = thread.call.beDeaf(flags);
    await rejectsWith("TimeoutError", thread.stop({ timeout: 20 }));
    Atomics.store(flags, 1, 1);
    await call;
    assertEquals(await thread.exited, { reason: "stopped" });
  });

  it("reports a thread that closes itself, crashes or is killed", async () => {
    const [closing, crashing, killed] = await Promise.all([start(), start(), start()]);
    await assertRejects(() => closing.call.close(), ThreadExitError, "exited");
    const error = await assertRejects(() => crashing.call.crash(), ThreadExitError, "crashed");
    assertInstanceOf(error.cause, RangeError);
    killed.kill();
    assertEquals(await closing.exited, { reason: "exited" });
    assertEquals(await crashing.exited, { reason: "crashed", error: error.cause });
    assertEquals(await killed.exited, { reason: "killed" });
  });

  it("does not take a terminated thread that still runs for dead", async () => {
    const [flags, mutex, thread] = [sharedWords(2), new Mutex(), await start()];
    await thread.call.lockSync(mutex);
    const call = thread.call.beDeaf(flags).catch(() => {});
    await until(() => Atomics.load(flags, 0));
    thread.kill();
    await rejectsWith("TimeoutError", mutex.lock({ timeout: 300 }));
    assertEquals(mutex.recover(), false);
    Atomics.store(flags, 1, 1);
    await Promise.all([call, thread.exited]);
    assertEquals(mutex.recover(), true);
  });
});

describe("from", () => {
  it("attaches to a clone, and refuses other kinds, versions and unshared memory", () => {
    const mutex = new Mutex();
    const clone = structuredClone(mutex);
    using _guard = Mutex.from(clone).lockSync();
    assert(mutex.isLocked);
    const changed = (fields) => () => Mutex.from({ handle: { ...clone.handle, ...fields } });
    assertThrows(() => Mutex.from(null), TypeError, "no shared object");
    assertThrows(changed({ kind: "Barrier" }), TypeError, "Barrier");
    assertThrows(changed({ buffer: new ArrayBuffer(68) }), TypeError, "not shared");
    const buffer = clone.handle.buffer.slice(0);
    new Int32Array(buffer)[1] = 99;
    assertThrows(changed({ buffer }), TypeError, "version 99");
  });
});
