import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../../../testing/support.ts";
import { DeadlockError, spawn } from "../../mod.ts";
import { WORKER } from "../../testdata/support.ts";
import { Latch, refusal } from "./latch.ts";
import { deaths, declareDead, HELD, registerThread } from "../shared/thread_registry.ts";

describe("Latch", () => {
  it("is still waited for by a thread that was asked to stop", async () => {
    const words = sharedWords(1);
    const latch = new Latch({ id: "test", kind: "Test" }, { words, index: 0 });
    const thread = await spawn(WORKER);
    latch.acquire();
    const entering = thread.call.enterLatch(words);
    await until(() => Atomics.load(words, 0) & 1);
    await rejectsWith("TimeoutError", thread.stop({ timeout: 300 }));
    latch.release();
    assertEquals([await entering, (await thread.exited).reason], ["entered", "stopped"]);
  });

  it("stays a dead thread's when its repair throws, so that the next acquirer repairs", () => {
    const words = sharedWords(1), dead = registerThread().id;
    let repairs = 0;
    function repair() {
      if (++repairs < 3) throw new URIError();
    }
    const latch = new Latch({ id: "test", kind: "Test" }, { words, index: 0, repair });
    words[0] = dead << 2 | HELD;
    declareDead(dead, "gone");
    assertThrows(() => latch.acquire(), URIError);
    assertThrows(() => latch.tryRun(() => {}), URIError);
    assertEquals([latch.isMine, latch.observe()], [false, -1]);
    assertEquals([latch.run(() => repairs), latch.run(() => repairs)], [3, 3]);
  });

  it("is repaired by the next acquirer after a throw, but not after a refusal", () => {
    let repairs = 0;
    const recovery = { isBroken: () => true, repair: () => repairs++ };
    const latch = new Latch({ id: "test", kind: "Test" }, {
      words: sharedWords(1),
      index: 0,
      ...recovery,
    });
    const fail = (error) =>
      assertThrows(() =>
        latch.run(() => {
          throw error;
        }), URIError);
    const known = deaths();
    fail(refusal(new URIError()));
    assertEquals([latch.run(() => repairs), deaths()], [0, known]);
    fail(new URIError());
    assertEquals([latch.isMine, latch.run(() => repairs), deaths()], [false, 1, known + 1]);
  });

  it("stays with the outer call when an inner one fails to take it", () => {
    const latch = new Latch({ id: "test", kind: "Test" }, { words: sharedWords(1), index: 0 });
    latch.run(() => {
      assertThrows(() => latch.run(() => {}), DeadlockError);
      assertEquals(latch.isMine, true);
    });
  });

  it("changes its stamp with each hold, also as that wraps", () => {
    const words = sharedWords(1).fill(2 ** 30 - 8);
    const latch = new Latch({ id: "test", kind: "Test" }, { words, index: 0 });
    const stamps = [0, 1, 2].map(() => (latch.run(() => {}), latch.observe()));
    assertEquals(stamps, [2 ** 30 - 4, 0, 4]);
  });
});
