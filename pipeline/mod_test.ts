import { type Pipeline, pipeline, StageError } from "@interlock/pipeline";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { fails, follow, STEPS } from "./testdata/steps.ts";
import { assertAccounted, Counter, range, startPool } from "./testdata/support.ts";

const stage = fc.record({
  kind: fc.constantFrom("map", "filter", "flatMap", "rebatch"),
  onPool: fc.boolean(),
  isAsync: fc.boolean(),
  failsEvery: fc.constantFrom(0, 0, 5, 97),
  isTolerant: fc.constantFrom(true, true, false),
  capacity: fc.constantFrom(1, 2, 3, 17, 1024),
  concurrency: fc.constantFrom(1, 2, 5),
  ordered: fc.constantFrom(true, true, true, false),
  retries: fc.nat(1),
});

type Stage = typeof stage extends fc.Arbitrary<infer T> ? T : never;

const sorted = (numbers: number[]) => numbers.toSorted((a, b) => a - b);

/** The results of running one stage after another, and the items that fail in each. */
function sequential(length: number, stages: Stage[]) {
  let items = range(length);
  const failures = stages.map((stage) => {
    if (stage.kind === "rebatch") return [];
    const failed = items.filter((n) => fails(n, stage));
    const good = items.filter((n) => !fails(n, stage));
    items = stage.kind === "filter" ? good.filter(STEPS.filter) : good.flatMap(STEPS[stage.kind]);
    return failed;
  });
  return { items, failures };
}

describe("a random chain of stages", () => {
  it("does what a sequential loop does, and accounts for every item", async () => {
    await using pool = await startPool();
    const chains = fc.array(stage, { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(fc.nat(300), chains, async (length, stages) => {
      const source = new Counter(length);
      const reported = stages.map((): number[] => []);
      const flow = stages.reduce((flow: Pipeline<number>, stage, i) => {
        const { kind, onPool, isTolerant, capacity } = stage;
        if (kind === "rebatch") return flow.batch(capacity).flatMap((batch) => batch);
        const step = onPool
          ? pool.task("follow", { context: { ...stage, kind } })
          : (n: number) => follow(kind, n, stage);
        const onError = isTolerant ? (_: unknown, n: number) => reported[i].push(n) : undefined;
        return flow[kind](step, { ...stage, name: String(i), onError });
      }, pipeline(source));

      const { items, failures } = sequential(length, stages);
      if (stages.some(({ isTolerant }, i) => !isTolerant && failures[i].length > 0)) {
        const error = await assertRejects(() => flow.toArray(), StageError);
        assert(!stages[error.stage].isTolerant && failures[error.stage].includes(error.item));
        assertEquals(error.cause.message, `bad ${error.item}`);
      } else {
        const arrange = stages.every(({ ordered }) => ordered) ? Array.from : sorted;
        assertEquals(arrange(await flow.toArray()), arrange(items));
        assertEquals(reported.map(sorted), failures.map(sorted));
        assert(flow.stats().every(({ cancelled }) => cancelled === 0));
      }
      assert(source.isClosed);
      assertAccounted(flow.stats(), source.taken);
    });
    await fc.assert(property, { seed: 6, numRuns: 150 });
  });
});
