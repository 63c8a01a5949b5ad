import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { wordsOf } from "./internal/shared/shared.ts";
import { CountdownEvent, InvalidOperationError } from "./mod.ts";
import { CROWD, inCrowd, isPending } from "./testdata/support.ts";

describe("CountdownEvent", () => {
  it("tells exactly one of many threads that it reached zero", async () => {
    const event = new CountdownEvent(CROWD * 2000);
    const results = await inCrowd(async (call, { sync }) => {
      const signals = await call.repeat(event, "signal", 2000);
      await call.invoke(event, sync ? "waitSync" : "wait");
      return signals;
    });
    assertEquals(results.flat().filter(Boolean).length, 1);
  });

  it("starts set at zero, and then refuses to move", () => {
    const event = new CountdownEvent(0);
    event.waitSync({ timeout: 0 });
    assertThrows(() => event.signal(), InvalidOperationError);
    assertThrows(() => event.addCount(), InvalidOperationError, "already set");
    assertEquals([event.tryAddCount(), event.isSet], [false, true]);
  });

  it("keeps its count when signalled past zero or raised past 2^31 - 1", () => {
    const event = new CountdownEvent(2);
    assertThrows(() => event.signal(3), InvalidOperationError, "the count is 2");
    event.addCount(2 ** 31 - 3);
    assertThrows(() => event.tryAddCount(), InvalidOperationError, "at most");
    assertEquals([event.signal(2 ** 31 - 2), event.signal()], [false, true]);
  });

  it("changes initialCount on reset, and not on addCount", () => {
    const event = new CountdownEvent(1);
    event.reset(10);
    event.addCount(2);
    assertEquals([event.initialCount, event.currentCount], [10, 12]);
    event.reset();
    assertEquals(event.currentCount, 10);
  });

  it("releases its waiters although it is reset at once, also as its counters wrap", async () => {
    for (const edge of [2 ** 31, 2 ** 32]) {
      const event = new CountdownEvent(1);
      const [GENERATION, EVENT_COUNT] = [2, 4];
      Object.assign(wordsOf(event), { [GENERATION]: edge - 2, [EVENT_COUNT]: edge - 4 });
      for (let i = 0; i < 3; i++) {
        const waiting = event.wait();
        assert(await isPending(waiting));
        event.signal();
        event.reset();
        await waiting;
      }
    }
  });

  it("releases its waiters on a reset to zero, and on no other", async () => {
    const event = new CountdownEvent(1);
    const waiting = event.wait();
    event.reset(2);
    assert(await isPending(waiting));
    event.reset(0);
    await waiting;
  });

  it("refuses bad counts", () => {
    const event = new CountdownEvent(1);
    assertThrows(() => new CountdownEvent(-1), RangeError);
    for (const method of ["signal", "addCount", "tryAddCount"]) {
      assertThrows(() => event[method](0), RangeError);
    }
    assertThrows(() => event.reset("1"), TypeError);
  });
});
