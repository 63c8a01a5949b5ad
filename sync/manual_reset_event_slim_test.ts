import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { wordsOf } from "./internal/shared/shared.ts";
import { CountdownEvent, ManualResetEventSlim } from "./mod.ts";
import { CROWD, inCrowd, isPending } from "./testdata/support.ts";

describe("ManualResetEventSlim", () => {
  it("lets a whole crowd through, round after round", async () => {
    const gates = [new ManualResetEventSlim(), new ManualResetEventSlim()];
    const arrived = new CountdownEvent(CROWD);
    const rounds = 500;
    await inCrowd((call, { sync }) => call.commute(gates, arrived, { rounds, sync }), async () => {
      for (let i = 0; i < rounds; i++) {
        assertEquals(arrived.currentCount, CROWD);
        gates[i % 2].set();
        await arrived.wait();
        gates[i % 2].reset();
        arrived.reset();
      }
    });
  });

  it("stays set until it is reset", () => {
    const event = new ManualResetEventSlim(true);
    event.set();
    assertEquals([event.tryWait(), event.tryWait()], [true, true]);
    event.reset();
    event.reset();
    assertEquals([event.tryWait(), event.isSet], [false, false]);
    assertThrows(() => new ManualResetEventSlim(1), TypeError);
  });

  it("releases its waiters although it is reset at once, also as its counter wraps", async () => {
    for (const edge of [2 ** 31, 2 ** 32]) {
      const event = new ManualResetEventSlim();
      wordsOf(event)[0] = edge - 8;
      for (let i = 0; i < 3; i++) {
        const waiting = Promise.all([event.wait(), event.wait()]);
        assert(await isPending(waiting));
        event.set();
        event.reset();
        await waiting;
      }
    }
  });
});
