import { pipeline } from "@interlock/pipeline";
import { assert, assertEquals } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith } from "../../testing/support.ts";
import { Counter, range, throwAt } from "../testdata/support.ts";

describe("broadcast", () => {
  it("starts when all branches run, and gives each every item at the slowest's pace", async () => {
    const source = new Counter(20);
    const [fast, slow] = pipeline(source).broadcast(2);
    const all = fast.toArray();
    await delay(5);
    assertEquals(source.taken, 0);
    const seen: number[] = [];
    await slow.forEach(async (n) => {
      await delay(0);
      assert(source.taken <= seen.push(n) + 1);
    });
    assertEquals([await all, seen], [range(20), range(20)]);
  });

  it("ends all branches on a failure in one", async () => {
    const source = new Counter();
    const [a, b] = pipeline(source).broadcast(2);
    const runs = [a.forEach(throwAt(5)), b.forEach(() => {})];
    await Promise.all(runs.map((run) => rejectsWith("StageError", run)));
    assert(source.isClosed);
  });

  it("goes on after a break in one branch, and closes the source after the last", async () => {
    const source = new Counter();
    await Promise.all(
      pipeline(source).broadcast(2).map(async (branch, i) => {
        for await (const n of branch) if (n === i * 100) return;
        throw new Error("The branch ended");
      }),
    );
    assertEquals([source.taken, source.isClosed], [101, true]);
  });

  it("can be cancelled while it waits for a branch", async () => {
    const [a, b] = pipeline([1], { signal: AbortSignal.timeout(1) }).broadcast(2);
    await rejectsWith("TimeoutError", a.toArray());
    await rejectsWith("TimeoutError", b.map((n) => n).toArray());
  });
});
