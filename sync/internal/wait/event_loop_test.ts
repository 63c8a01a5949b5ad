import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Mutex, ReaderWriterLock, SemaphoreSlim, SpinLock } from "../../mod.ts";
import { nextTurn } from "./event_loop.ts";

function work(milliseconds) {
  for (const end = performance.now() + milliseconds; performance.now() < end;);
}

describe("a run of promise forms that need not wait", () => {
  it("lets timers and I/O run within a few calls, if the calls are slow", async () => {
    const permits = new SemaphoreSlim(1000);
    let hasFired = false;
    setTimeout(() => hasFired = true);
    while (!hasFired) {
      await permits.wait();
      work(4);
    }
    assert(permits.currentCount >= 960, `${permits.currentCount} permits are left`);

    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    using client = await Deno.connect(listener.addr);
    using server = await listener.accept();
    let hasArrived = false, calls = 0;
    server.read(new Uint8Array(1)).then(() => hasArrived = true);
    client.write(new Uint8Array(1));
    for (; !hasArrived; calls++) {
      await permits.wait();
      work(4);
    }
    assert(calls > 0 && calls <= 40, `it took ${calls} calls`);
  });

  it("also does so if they fail", async () => {
    const permits = new SemaphoreSlim(0);
    setTimeout(() => permits.release());
    while (await permits.wait({ timeout: 0 }).then(() => false, () => true));
    assertEquals(permits.currentCount, 0);
  });

  it("takes effect at once and settles in order, also while it yields", async () => {
    const [permits, order] = [new SemaphoreSlim(4), []];
    const wait = (n) => permits.wait().then(() => order.push(n));
    const waits = [wait(0)];
    nextTurn();
    waits.push(wait(1), wait(2), wait(3), wait(4));
    assertEquals(permits.currentCount, 0);
    permits.release();
    await Promise.all([...waits, wait(5), permits.release()]);
    assertEquals(order, [0, 1, 2, 3, 4, 5]);
  });

  it("lets a task of that turn block for a lock that the caller has not been given yet", async () => {
    const cases = [
      [new Mutex(), "lock"],
      [new SpinLock(), "lock"],
      [new ReaderWriterLock(), "write"],
      [new SemaphoreSlim(1), "acquire"],
    ];
    for (const [lock, method] of cases) {
      nextTurn();
      const taking = lock[method]();
      await Promise.resolve();
      lock[`${method}Sync`]({ timeout: 60_000 }).release();
      using _guard = await taking;
      assertEquals(await lock[method]({ timeout: 0 }).catch(({ name }) => name), "TimeoutError");
    }
  });

  it("puts a lock back if a task of that turn aborts the call", async () => {
    const [mutex, controller] = [new Mutex(), new AbortController()];
    nextTurn();
    const locking = mutex.lock(controller.signal);
    await Promise.resolve();
    controller.abort("too late");
    assertEquals(await locking.catch((reason) => reason), "too late");
    using guard = mutex.tryLock();
    assert(guard);
  });

  it("keeps a lock for a caller who aborts straight after the call", async () => {
    const [mutex, controller] = [new Mutex(), new AbortController()];
    nextTurn();
    const locking = mutex.lock(controller.signal);
    controller.abort();
    using _guard = await locking;
    assertEquals(mutex.tryLock(), undefined);
  });

  it("goes on under fake timers, which a pending wait leaves empty", async () => {
    const permits = new SemaphoreSlim(0);
    const { setTimeout, setInterval, setImmediate } = globalThis;
    let faked = 0;
    const fake = () => ++faked;
    Object.assign(globalThis, { setTimeout: fake, setInterval: fake, setImmediate: fake });
    try {
      const waiting = permits.wait();
      permits.release(2);
      await waiting;
      nextTurn();
      await permits.wait();
    } finally {
      Object.assign(globalThis, { setTimeout, setInterval, setImmediate });
    }
    assertEquals(faked, 0);
  });
});
