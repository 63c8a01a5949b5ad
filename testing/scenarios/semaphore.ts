import { CancellationTokenSource, SemaphoreSlim } from "@interlock/sync";
import { BLOCKED, scenario, thrown } from "../explorer/mod.ts";
import { bothForms, cancel, impatient } from "../explorer/waits.ts";

const MAX = 3;

export default scenario({
  create: (random) => ({
    semaphore: new SemaphoreSlim(random.int(0, 1), MAX),
    source: new CancellationTokenSource(),
  }),
  initial: ({ semaphore }) => ({ count: semaphore.currentCount }),
  threads: [2, 4],
  operations: {
    ...bothForms("wait", {
      run: ({ semaphore }, wait) => wait(semaphore, "wait"),
      model: impatient((state) => state.count > 0 ? void state.count-- : BLOCKED),
    }),
    tryWait: {
      run: ({ semaphore }) => semaphore.tryWait(),
      model: (state) => state.count > 0 && state.count-- > 0,
    },
    release: {
      weight: 4,
      argument: (random) => random.pick([1, 1, 2]),
      run: ({ semaphore }, count) => semaphore.release(count),
      model: (state, count) =>
        state.count + count > MAX
          ? thrown("InvalidOperationError")
          : (state.count += count) - count,
    },
    cancel,
    currentCount: { run: ({ semaphore }) => semaphore.currentCount, model: (state) => state.count },
  },
  last: ["currentCount"],
  kill: true,
});
