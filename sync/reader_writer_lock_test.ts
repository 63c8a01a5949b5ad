import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, spawnMany, until } from "../testing/support.ts";
import {
  AbandonedError,
  AtomicInt32,
  DeadlockError,
  InvalidOperationError,
  ReaderWriterLock,
  spawn,
} from "./mod.ts";
import { asThread, die, isPending, WORKER } from "./testdata/support.ts";

function admitsReaders(lock) {
  using guard = lock.tryRead();
  return guard !== undefined;
}

describe("ReaderWriterLock", () => {
  it("starves neither a writer among readers nor a reader among writers", async () => {
    await using threads = await spawnMany(WORKER, 4);
    for (
      const [theirs, ours] of [["read", "write"], ["write", "read"], ["write", "upgradeableRead"]]
    ) {
      const [lock, stop] = [new ReaderWriterLock(), new AtomicInt32()];
      const hogs = threads.map(({ call }) => call.hog(lock, `${theirs}Sync`, stop));
      await until(() => lock.isWriteLocked || lock.currentReadCount > 1);
      try {
        for (let i = 0; i < 20; i++) (await lock[ours]({ timeout: 60_000 })).release();
      } finally {
        stop.store(1);
        await Promise.all(hogs);
      }
    }
  });

  it("holds back new readers for a writer, but not a thread that is reading", async () => {
    const lock = new ReaderWriterLock();
    const first = lock.readSync();
    const writing = lock.write();
    assertEquals(asThread(1, () => [lock.tryRead(), lock.tryUpgradeableRead()]), [
      undefined,
      undefined,
    ]);
    const second = ReaderWriterLock.from(structuredClone(lock)).readSync();
    assertEquals(lock.currentReadCount, 2);
    first.release();
    assert(await isPending(writing));
    second.release();
    (await writing).release();
  });

  it("lets the readers who waited go before the next writer", async () => {
    const [lock, order] = [new ReaderWriterLock(), []];
    const first = lock.writeSync();
    const all = ["write", "read", "write", "read"].map(async (access) => {
      using _guard = await lock[access]();
      order.push(access);
    });
    first.release();
    await Promise.all(all);
    assertEquals(order, ["read", "read", "write", "write"]);
  });

  it("wakes the readers behind a writer that gave up", async () => {
    const [lock, controller] = [new ReaderWriterLock(), new AbortController()];
    await using thread = await spawn(WORKER);
    using _reading = lock.readSync();
    const writing = lock.write({ signal: controller.signal });
    const behind = thread.call.invoke(lock, "readSync");
    assert(await isPending(behind));
    controller.abort();
    await Promise.all([rejectsWith("AbortError", writing), behind]);
    assertEquals(lock.currentReadCount, 2);
  });

  it("lets a turn lapse that a blocked thread leaves unused, and serves it later", async () => {
    await using thread = await spawn(WORKER);
    for (const [ours, theirs] of [["read", "write"], ["write", "read"]]) {
      for (const method of [ours, `${ours}Sync`]) {
        const [lock, flags] = [new ReaderWriterLock(), sharedWords(2)];
        const first = await lock[ours]();
        const busy = thread.call.waitWhileBusy(lock, theirs, flags);
        await until(() => Atomics.load(flags, 1));
        first.release();
        const start = performance.now();
        (await lock[method]()).release();
        assert(performance.now() - start >= 49);
        (await lock[method]({ timeout: 0 })).release();
        Atomics.store(flags, 0, 1);
        await busy;
      }
    }
  });

  it("refuses to block on a guard of this thread, and leaves no waiter behind", () => {
    const pairs = [
      ["read", "write"],
      ["write", "read"],
      ["write", "write"],
      ["write", "upgradeableRead"],
      ["upgradeableRead", "write"],
      ["upgradeableRead", "upgradeableRead"],
    ];
    const lock = new ReaderWriterLock();
    for (const [held, wanted] of pairs) {
      using _guard = lock[`${held}Sync`]({ timeout: 0 });
      assertThrows(() => lock[`${wanted}Sync`](), DeadlockError);
    }
    using upgradeable = lock.upgradeableReadSync();
    using _reading = lock.readSync();
    assertThrows(() => upgradeable.upgradeSync(), DeadlockError);
  });

  it("keeps one upgradeable hold beside readers, also after an upgrade fails or ends", async () => {
    const lock = new ReaderWriterLock();
    const [reading, upgradeable] = [await lock.read(), await lock.upgradeableRead()];
    await rejectsWith("TimeoutError", upgradeable.upgrade({ timeout: 1 }));
    assertEquals([upgradeable.tryUpgrade(), lock.tryUpgradeableRead()], [undefined, undefined]);
    const upgrading = upgradeable.upgrade();
    assertEquals(asThread(1, () => admitsReaders(lock)), false);
    reading.release();
    const writing = await upgrading;
    assertEquals([lock.isWriteLocked, admitsReaders(lock)], [true, false]);
    writing.release();
    assertEquals([admitsReaders(lock), lock.tryWrite()], [true, undefined]);
    upgradeable.release();
    assert(lock.tryWrite());
  });

  it("ends an upgrade whose guard is released, but not one that was granted", async () => {
    const lock = new ReaderWriterLock();
    const [reading, first] = [lock.readSync(), lock.upgradeableReadSync()];
    const upgrading = first.upgrade();
    first.release();
    await assertRejects(() => upgrading, InvalidOperationError, "no longer holds");
    reading.release();
    const second = lock.upgradeableReadSync();
    const writing = second.upgradeSync();
    second.release();
    assert(lock.isWriteLocked);
    writing.release();
    assert(lock.tryWrite());
  });

  it("downgrades ahead of a waiting writer, and lets the waiting readers in", async () => {
    const lock = new ReaderWriterLock();
    const writing = lock.writeSync();
    const [nextWriter, nextReader] = [lock.write(), lock.read()];
    const reading = writing.downgrade();
    writing.release();
    assertThrows(() => writing.downgrade(), InvalidOperationError);
    (await nextReader).release();
    assert(await isPending(nextWriter));
    reading.release();
    (await nextWriter).release();
  });

  it("names a dead writer to every acquirer until it is recovered", async () => {
    for (const upgrades of [false, true]) {
      const lock = new ReaderWriterLock();
      const writer = await spawn(WORKER, { name: "unlucky" });
      await writer.call.invoke(lock, upgrades ? "upgradeableRead" : "write");
      if (upgrades) await writer.call.upgrade();
      assertEquals(lock.recover(), false);
      const waiters = ["read", "write", "upgradeableRead"].map((access) =>
        assertRejects(() => lock[access](), AbandonedError, "unlucky")
      );
      await Promise.all([...waiters, die(writer)]);
      assertThrows(() => lock.tryRead(), AbandonedError);
      assertThrows(() => lock.writeSync(), AbandonedError);
      assertEquals([lock.recover(), lock.recover()], [true, false]);
      assert(lock.tryWrite());
    }
  });

  it("drops a dead thread's read holds", async () => {
    const lock = new ReaderWriterLock();
    const reader = await spawn(WORKER);
    await using writer = await spawn(WORKER);
    for (const access of ["read", "read", "upgradeableRead"]) {
      await reader.call.invoke(lock, access);
    }
    await Promise.all([writer.call.invoke(lock, "writeSync"), die(reader)]);
    await writer.call.release();
    using _reading = lock.readSync();
    assertEquals(lock.currentReadCount, 1);
  });

  it("lets readers past a waiting writer that died", async () => {
    const lock = new ReaderWriterLock();
    const writer = await spawn(WORKER);
    await using reader = await spawn(WORKER);
    await reader.call.invoke(lock, "read");
    const writing = assertRejects(() => writer.call.invoke(lock, "write"));
    await until(() => !admitsReaders(lock));
    await Promise.all([lock.read(), die(writer), writing]);
    assertEquals(lock.currentReadCount, 2);
  });

  it("takes 256 reading threads at once, and any number in turn", () => {
    const lock = new ReaderWriterLock();
    const read = (n) => asThread(n, () => ReaderWriterLock.from(lock).tryRead());
    for (let n = 0; n < 600; n++) read(n).release();
    const guards = Array.from({ length: 256 }, (_, n) => read(n));
    assertThrows(() => lock.readSync(), InvalidOperationError, "256 threads");
    guards.pop().release();
    guards.push(lock.readSync());
    assertEquals(lock.currentReadCount, 256);
    guards.forEach((guard) => guard.release());
    assert(lock.tryWrite());
  });
});
