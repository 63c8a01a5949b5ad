import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sharedWords } from "../testing/support.ts";
import { AutoResetEvent, spawn } from "./mod.ts";
import { CROWD, die, inCrowd, isPending, WORKER } from "./testdata/support.ts";

describe("AutoResetEvent", () => {
  it("lets exactly one of many threads through for each set", async () => {
    const [event, counter] = [new AutoResetEvent(true), sharedWords(1)];
    await inCrowd((call, { sync }) => call.relay(event, counter, { rounds: 5000, sync }));
    assertEquals([counter[0], event.tryWait(), event.tryWait()], [CROWD * 5000, true, false]);
  });

  it("counts two sets as one with no waiter, and as two with two", async () => {
    const event = new AutoResetEvent();
    event.set();
    event.set();
    assertEquals([event.isSet, event.tryWait(), event.tryWait()], [true, true, false]);

    const [first, second, third] = [event.wait(), event.wait(), event.wait()];
    event.set();
    event.set();
    assertEquals([event.isSet, event.tryWait()], [false, false]);
    await Promise.all([first, second]);
    assert(await isPending(third));
    event.set();
    await third;
  });

  it("takes back on reset only a set that found no waiter", async () => {
    const event = new AutoResetEvent();
    const waiting = event.wait();
    event.set();
    event.set();
    event.reset();
    await waiting;
    assertEquals(event.isSet, false);
    assertThrows(() => new AutoResetEvent("yes"), TypeError);
  });

  it("keeps a set whose waiter gave up, unless it was reset since", async () => {
    for (const resets of [false, true]) {
      const [event, controller] = [new AutoResetEvent(), new AbortController()];
      const waiting = event.wait({ signal: controller.signal });
      event.set();
      if (resets) event.reset();
      controller.abort();
      await assertRejects(() => waiting, DOMException);
      assertEquals(event.isSet, !resets);
    }
  });

  it("forgets a waiter that died", async () => {
    const event = new AutoResetEvent();
    const thread = await spawn(WORKER);
    await Promise.all([assertRejects(() => thread.call.invoke(event, "wait")), die(thread)]);
    event.set();
    event.set();
    assertEquals([event.tryWait(), event.tryWait()], [true, false]);
  });
});
