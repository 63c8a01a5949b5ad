import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, spawnMany } from "../testing/support.ts";
import {
  AutoResetEvent,
  CountdownEvent,
  ManualResetEventSlim,
  Mutex,
  SemaphoreSlim,
  waitAny,
  waitAnySync,
} from "./mod.ts";
import { WORKER } from "./testdata/support.ts";

describe("waitAny", () => {
  it("takes from the lowest that is ready, and from no other", async () => {
    for (const wait of [waitAny, waitAnySync]) {
      const [event, permits] = [new AutoResetEvent(true), new SemaphoreSlim(2)];
      const list = [new ManualResetEventSlim(), permits, event, new CountdownEvent(0), permits];
      assertEquals([await wait(list), permits.currentCount, event.isSet], [1, 1, true]);
      assertEquals([await wait(list), await wait(list), await wait(list)], [1, 2, 3]);
      assertEquals([permits.currentCount, event.isSet], [0, false]);
    }
  });

  it("is released by an event that is set and reset at once", async () => {
    const list = [new ManualResetEventSlim(), new AutoResetEvent(), new CountdownEvent(1)];
    for (const [index, event] of list.entries()) {
      const waiting = waitAny(list);
      event[event.set ? "set" : "signal"]();
      event.reset();
      assertEquals(await waiting, index);
    }
  });

  it("counts as a waiter of an AutoResetEvent, and only while it waits", async () => {
    const [permits, event] = [new SemaphoreSlim(0), new AutoResetEvent()];
    const waits = [0, 1, 2, 3].map(() => waitAny([permits, event]));
    for (const _ of waits) event.set();
    permits.release();
    assertEquals([await Promise.all(waits), event.tryWait()], [[0, 1, 1, 1], true]);
    await rejectsWith("TimeoutError", waitAny([event], { timeout: 1 }));
    assertThrows(() => waitAnySync([event], { timeout: 1 }), DOMException, "timed out");
    event.set();
    event.set();
    assertEquals([event.tryWait(), event.tryWait()], [true, false]);
  });

  it("takes each permit once, across threads and in both forms", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const list = [new SemaphoreSlim(0), new SemaphoreSlim(0), new ManualResetEventSlim()];
    const taken = new SemaphoreSlim(0);
    const counting = threads.map(({ call }, i) => call.takeFromAny(list, taken, i % 2 === 0));
    for (let i = 0; i < 300; i++) {
      list[0].release();
      list[1].release(2);
      await Promise.all([taken.wait(), taken.wait(), taken.wait()]);
    }
    list[2].set();
    const counts = await Promise.all(counting);
    assertEquals([0, 1].map((i) => counts.reduce((sum, each) => sum + each[i], 0)), [300, 600]);
  });

  it("refuses a bad list, and takes nothing", async () => {
    const permits = new SemaphoreSlim(1);
    await assertRejects(() => waitAny([permits, new Mutex()]), TypeError, "Mutex at index 1");
    await assertRejects(() => waitAny([permits, null]), TypeError, "null at index 1");
    await assertRejects(() => waitAny(permits), TypeError, "must be an array");
    assertThrows(() => waitAnySync([]), RangeError, "empty");
    assertEquals(permits.currentCount, 1);
  });
});
