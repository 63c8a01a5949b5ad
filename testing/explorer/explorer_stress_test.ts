import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Explorer } from "./explorer.ts";

const PLANTED = import.meta.resolve("./testdata/planted.ts");
const MUTEX = { url: import.meta.resolve("../scenarios/mutex.ts"), name: "default" };

describe("the explorer", () => {
  it("finds each planted fault, and again from its seed alone", async () => {
    using explorer = new Explorer();
    const faults = {
      missingNotify: "stuck",
      missingNotifyForPromise: "stuck",
      missingNotifyBehindWatchdog: "stuck",
      wakesOnlyOne: "stuck",
      lockOrder: "stuck",
      killedHolder: "stuck",
      checkThenAct: "wrong result",
      flagBeforePayload: "wrong result",
      abaStack: "wrong result",
      reorderingQueue: "wrong result",
      leakedInterval: "fault",
    };
    for (const [name, problem] of Object.entries(faults)) {
      const { story } = await explorer.explore({ url: PLANTED, name }, { schedules: 2000 });
      assertEquals(story?.problem, problem, name);
      assertEquals(
        (await explorer.replay({ url: PLANTED, name }, story.seed)).problem,
        problem,
        name,
      );
    }
    const { story } = await explorer.explore({ url: PLANTED, name: "endlessSpin" }, {
      schedules: 1,
    });
    assertEquals(story?.problem, "livelock");
  });

  it("passes the same programs without their faults", async () => {
    using explorer = new Explorer();
    for (const name of ["soundGate", "soundPromiseGate", "taggedStack", "spared"]) {
      const { story, schedules } = await explorer.explore({ url: PLANTED, name }, {
        schedules: 500,
      });
      assertEquals([story, schedules], [undefined, 500], name);
    }
  });

  it("fails the real code if its notify or its compare-and-swap is broken", async () => {
    using explorer = new Explorer();
    for (const [sabotage, problem] of [["notify", /stuck/], ["compareExchange", /wrong|stuck/]]) {
      const { story } = await explorer.explore({ ...MUTEX, sabotage }, { schedules: 2000 });
      assertMatch(String(story?.problem), problem, sabotage);
    }
  });

  it("makes steps throw under a latch, in the same places on each run", async () => {
    using explorer = new Explorer();
    const target = {
      url: new URL("../scenarios/transact.ts", import.meta.url).href,
      name: "default",
    };
    const first = await explorer.explore(target, { schedules: 250 });
    assertEquals(first.story, undefined);
    assert(first.throws > 0);
    assertEquals(await explorer.explore(target, { schedules: 250 }), first);
  });

  it("runs a seed the same way, whatever its threads ran or were killed in before", async () => {
    using used = new Explorer();
    using fresh = new Explorer();
    const whole = await used.explore(MUTEX, { schedules: 500 });
    assertEquals(whole.story, undefined);
    assert(whole.kills > 0);
    const late = await fresh.explore(MUTEX, { schedules: 123, firstSeed: 378 });
    const early = await fresh.explore(MUTEX, { schedules: 377 });
    assertEquals(early.steps + late.steps, whole.steps);
    const story = await used.replay(MUTEX, 7);
    assertEquals(await fresh.replay(MUTEX, 7), story);
    assertNotEquals((await fresh.replay(MUTEX, 8)).trace, story.trace);
    assertMatch(story.trace.join("\n"), /T\d +compareExchange\(#0\[16\].* \w+\.ts:\d+/);
  });
});
