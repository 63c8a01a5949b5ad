import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../testing/support.ts";
import { wordsOf } from "./internal/shared/shared.ts";
import {
  AbandonedError,
  Condition,
  InvalidOperationError,
  Mutex,
  SemaphoreSlim,
  spawn,
  SpinLock,
} from "./mod.ts";
import { CROWD, die, inCrowd, isPending, WORKER } from "./testdata/support.ts";

describe("Condition", () => {
  it("passes a turn round a crowd of threads", async () => {
    const [mutex, changed, turn] = [new Mutex(), new Condition(), sharedWords(1)];
    await inCrowd((call, who) =>
      call.takeTurns(mutex, changed, turn, { ...who, of: CROWD, rounds: 300 })
    );
    assertEquals(turn[0], CROWD * 300);
  });

  it("wakes one of a thread's waiters for each notifyOne, also as its counter wraps", async () => {
    for (const edge of [2 ** 31, 2 ** 32]) {
      const [mutex, condition] = [new Mutex(), new Condition()];
      wordsOf(condition).fill(edge - 2);
      condition.notifyOne();
      const waiters = Array.from({ length: 5 }, async () => {
        using guard = mutex.lockSync();
        await condition.wait(guard);
      });
      assert(await isPending(waiters[0]));
      condition.notifyOne();
      condition.notifyOne();
      await Promise.all(waiters.slice(0, 2));
      assert(await isPending(waiters[2]));
      condition.notifyAll();
      await Promise.all(waiters);
    }
  });

  it("holds the mutex again when it times out or is cancelled, however long that takes", async () => {
    const [mutex, condition, controller] = [new Mutex(), new Condition(), new AbortController()];
    const guard = mutex.lockSync();
    assertThrows(() => condition.waitSync(guard, { timeout: 1 }), DOMException, "timed out");
    assert(mutex.isLocked);
    const waiting = condition.wait(guard, { timeout: 1, signal: controller.signal });
    const other = mutex.tryLock();
    controller.abort();
    assert(await isPending(waiting));
    other.release();
    await rejectsWith("AbortError", waiting);
    await rejectsWith("AbortError", condition.wait(guard, { signal: controller.signal }));
    assert(mutex.isLocked);
    guard.release();
    assertEquals(mutex.isLocked, false);
  });

  it("takes the mutex back before a stopped thread unwinds", async () => {
    const [mutex, condition, flags] = [new Mutex(), new Condition(), sharedWords(2)];
    const thread = await spawn(WORKER);
    const waiting = thread.call.awaitNotice(mutex, condition, flags);
    await until(() => Atomics.load(flags, 0));
    const guard = await mutex.lock();
    await rejectsWith("TimeoutError", thread.stop({ timeout: 300 }));
    assertEquals(Atomics.load(flags, 1), 0);
    guard.release();
    await Promise.all([rejectsWith("ThreadStoppedError", waiting), thread.exited]);
  });

  it("leaves the mutex free if the guard is released during the wait", async () => {
    const [mutex, condition] = [new Mutex(), new Condition()];
    const guard = mutex.lockSync();
    const waiting = condition.wait(guard);
    await assertRejects(() => condition.wait(guard), InvalidOperationError);
    guard.release();
    condition.notifyOne();
    await waiting;
    assertEquals(mutex.isLocked, false);
  });

  it("tells its waiters that the mutex's holder died", async () => {
    const [mutex, condition] = [new Mutex(), new Condition()];
    const holder = await spawn(WORKER, { name: "unlucky" });
    using guard = mutex.lockSync();
    const waiting = assertRejects(() => condition.wait(guard), AbandonedError, "unlucky");
    await holder.call.invoke(mutex, "lock");
    await Promise.all([waiting, die(holder)]);
    guard.release();
    assert(mutex.recover());
  });

  it("takes only a guard that holds a Mutex", async () => {
    const condition = new Condition();
    for (
      const guard of [new Mutex(), new SpinLock().tryLock(), new SemaphoreSlim(1).tryAcquire()]
    ) {
      await assertRejects(() => condition.wait(guard), TypeError, "guard of a Mutex");
    }
    const released = new Mutex().lockSync();
    released.release();
    assertThrows(() => condition.waitSync(released), InvalidOperationError);
  });
});
