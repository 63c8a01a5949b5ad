import { SemaphoreSlim, waitAny, waitAnySync } from "@interlock/sync";
import { BLOCKED, scenario } from "../explorer/mod.ts";

/** It tries them in turn, so one that was released meanwhile may lose to a later one. */
function takeAny(counts, _, { choose }) {
  const ready = [0, 1].filter((index) => counts[index] > 0);
  if (ready.length === 0) return BLOCKED;
  const index = ready[choose(ready.length)];
  counts[index]--;
  return index;
}

const either = (random) => random.int(0, 1);

export default scenario({
  create: () => [new SemaphoreSlim(0), new SemaphoreSlim(0)],
  initial: () => [0, 0],
  operations: {
    waitAny: { weight: 2, overlaps: true, run: (list) => waitAny(list), model: takeAny },
    waitAnySync: { run: (list) => waitAnySync(list), model: takeAny },
    wait: {
      overlaps: true,
      argument: either,
      run: (list, index) => list[index].wait(),
      model: (counts, index) => counts[index] > 0 ? void counts[index]-- : BLOCKED,
    },
    release: {
      weight: 5,
      argument: either,
      run: (list, index) => list[index].release(),
      model: (counts, index) => counts[index]++,
    },
    counts: {
      weight: 0,
      run: (list) => list.map((it) => it.currentCount),
      model: (counts) => counts,
    },
  },
  last: ["counts"],
  kill: true,
});
