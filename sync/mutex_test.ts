import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords, spawnMany } from "../testing/support.ts";
import { AbandonedError, DeadlockError, Mutex, spawn } from "./mod.ts";

const WORKER = new URL("./testdata/thread_worker.ts", import.meta.url);

describe("Mutex", () => {
  it("excludes blocking and promise waiters on more threads than cores", async () => {
    await using threads = await spawnMany(WORKER, 6);
    const [mutex, counter] = [new Mutex(), sharedWords(1)];
    await Promise.all(threads.map(({ call }, i) => call.count(mutex, counter, 50_000, i % 2 > 0)));
    assertEquals(counter[0], 300_000);
  });

  it("serves one thread's tasks in order, through any view of it", async () => {
    const mutex = new Mutex();
    const views = [mutex, Mutex.from(structuredClone(mutex))];
    const order = [];
    await Promise.all(Array.from({ length: 50 }, (_, i) => views[i % 2].run(() => order.push(i))));
    assertEquals(order, Array.from({ length: 50 }, (_, i) => i));
  });

  it("refuses to block on itself, and ignores a second release", () => {
    const mutex = new Mutex();
    const first = mutex.lockSync();
    assertThrows(() => mutex.lockSync(), DeadlockError);
    assertEquals(mutex.tryLock(), undefined);
    first.release();
    using _second = mutex.lockSync();
    first.release();
    assert(mutex.isLocked);
  });

  it("releases when the function throws or, in runSync, returns a promise", async () => {
    const mutex = new Mutex();
    await assertRejects(() => mutex.run(() => Promise.reject(new RangeError())), RangeError);
    assertThrows(() => mutex.runSync(() => Promise.resolve()), TypeError, "promise");
    assertEquals(mutex.isLocked, false);
  });

  it("names a dead holder to every acquirer until it is recovered", async () => {
    const mutex = new Mutex();
    const holder = await spawn(WORKER, { name: "unlucky" });
    await using waiter = await spawn(WORKER);
    await holder.call.lockSync(mutex);
    await Promise.all([
      assertRejects(() => waiter.call.lockSync(mutex), AbandonedError, "unlucky"),
      assertRejects(() => mutex.lock(), AbandonedError, "unlucky"),
      assertRejects(() => holder.call.close()),
    ]);
    assertThrows(() => mutex.tryLock(), AbandonedError);
    assertEquals([mutex.recover(), mutex.recover()], [true, false]);
    assert(mutex.tryLock());
  });

  it("prints its state", () => {
    assertEquals(Deno.inspect(new Mutex()), "Mutex { isLocked: false }");
  });
});
