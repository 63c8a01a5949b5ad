import { assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { compare } from "./compare.ts";
import { median, percentile, spread } from "./statistics.ts";

const fixed = { step: 4, maxCount: 4, expected: (count) => count };

describe("compare", () => {
  it("warms each contender up, then alternates their order", async () => {
    const calls = [];
    const contender = (name) => ({ name, run: (count) => (calls.push(name), count) });
    await compare("order", { ...fixed, setup: () => ["a", "b"].map(contender) }).run(3);
    assertEquals(calls.join(""), "ab" + "ab" + "ba" + "ab");
  });

  it("judges each peer's target", async () => {
    const run = (count) => count;
    const setup = () => [{ name: "ours", run }, { run, target: 0 }, { run, target: 1e12 }, { run }];
    const { speeds } = await compare("targets", { ...fixed, setup }).run(3);
    assertEquals(speeds.map((speed) => speed.met), [undefined, true, false, undefined]);
  });

  it("fails on a wrong result, and still cleans up", async () => {
    let cleaned = false;
    const setup = ({ defer }) => {
      defer(() => cleaned = true);
      return [{ name: "lazy", run: () => 3 }];
    };
    const run = () => compare("wrong", { ...fixed, setup }).run(1);
    await assertRejects(run, Error, "Cannot trust lazy: a run of 4 gave 3, not 4");
    assertEquals(cleaned, true);
  });
});

describe("statistics", () => {
  it("sorts numerically and interpolates", () => {
    assertEquals(median([100, 9, 20]), 20);
    assertEquals(median([4, 1, 2, 3]), 2.5);
    assertEquals(percentile([5, 1], 100), 5);
    assertAlmostEquals(spread([1, 9, 10, 11, 100]), 0.1);
  });
});
