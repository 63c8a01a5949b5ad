import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords, spawnMany } from "../testing/support.ts";
import { AbandonedError, DeadlockError, Mutex, spawn, SpinLock } from "./mod.ts";
import { isPending } from "./testdata/support.ts";

const WORKER = new URL("./testdata/thread_worker.ts", import.meta.url);

for (const Lock of [Mutex, SpinLock]) {
  describe(Lock.name, () => {
    it("excludes blocking and promise waiters on more threads than cores", async () => {
      await using threads = await spawnMany(WORKER, 6);
      const [lock, counter] = [new Lock(), sharedWords(1)];
      await Promise.all(threads.map(({ call }, i) => call.count(lock, counter, 50_000, i % 2 > 0)));
      assertEquals(counter[0], 300_000);
    });

    it("refuses to block on itself, and ignores a second release", () => {
      const lock = new Lock();
      const first = lock.lockSync();
      assertThrows(() => lock.lockSync(), DeadlockError);
      assertEquals(lock.tryLock(), undefined);
      first.release();
      using _second = lock.lockSync();
      first.release();
      assert(lock.isLocked);
    });

    it("releases when the function throws or, in runSync, returns a promise", async () => {
      const lock = new Lock();
      await assertRejects(() => lock.run(() => Promise.reject(new RangeError())), RangeError);
      assertThrows(() => lock.runSync(() => Promise.resolve()), TypeError, "promise");
      assertEquals(lock.isLocked, false);
    });

    it("names a dead holder to every acquirer until it is recovered", async () => {
      const lock = new Lock();
      const holder = await spawn(WORKER, { name: "unlucky" });
      await using waiter = await spawn(WORKER);
      await holder.call.lockSync(lock);
      await Promise.all([
        assertRejects(() => waiter.call.lockSync(lock), AbandonedError, "unlucky"),
        assertRejects(() => lock.lock(), AbandonedError, "unlucky"),
        assertRejects(() => holder.call.close()),
      ]);
      assertThrows(() => lock.tryLock(), AbandonedError);
      assertEquals([lock.recover(), lock.recover()], [true, false]);
      assert(lock.tryLock());
    });

    it("never robs a live holder", () => {
      const lock = new Lock();
      using _guard = lock.lockSync();
      assertEquals([lock.recover(), lock.isLocked], [false, true]);
    });

    it("makes the promise form wait for this thread's own guard", async () => {
      const lock = new Lock();
      const first = await lock.lock();
      const second = lock.lock();
      assert(await isPending(second));
      first.release();
      (await second).release();
    });

    it("prints its state", () => {
      assertEquals(Deno.inspect(new Lock()), `${Lock.name} { isLocked: false }`);
    });
  });
}

describe("Mutex's line", () => {
  it("serves one thread's tasks in order, through any view of it", async () => {
    const mutex = new Mutex();
    const views = [mutex, Mutex.from(structuredClone(mutex))];
    const order = [];
    await Promise.all(Array.from({ length: 50 }, (_, i) => views[i % 2].run(() => order.push(i))));
    assertEquals(order, Array.from({ length: 50 }, (_, i) => i));
  });
});
