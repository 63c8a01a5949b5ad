import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "../../testing/support.ts";
import { spawn } from "../mod.ts";
import { WORKER } from "../testdata/support.ts";
import { Latch } from "./latch.ts";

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
});
