// A counter that is taken from under a Mutex and a Condition must behave as a semaphore does.

import { CancellationTokenSource, Condition, Mutex } from "@interlock/sync";
import { BLOCKED, increment, scenario } from "../explorer/mod.ts";
import { andThen, bothForms, cancel, holding, impatient } from "../explorer/waits.ts";
import { sharedWords } from "../support.ts";

function take({ mutex, condition, count }, wait) {
  const forEver = { timeout: undefined, signal: undefined };
  const loop = (guard) =>
    Atomics.load(count, 0) > 0
      ? void count[0]--
      : andThen(wait(condition, "wait", guard), () => loop(guard));
  return andThen(wait(mutex, "lock", forEver), (guard) => holding(guard, () => loop(guard)));
}

export default scenario({
  create: () => ({
    mutex: new Mutex(),
    condition: new Condition(),
    count: sharedWords(1),
    source: new CancellationTokenSource(),
  }),
  initial: () => ({ count: 0 }),
  operations: {
    ...bothForms("take", {
      run: take,
      model: impatient((state) => state.count > 0 ? void state.count-- : BLOCKED),
    }),
    give: {
      weight: 4,
      argument: (random) => random.pick(["notifyOne", "notifyOne", "notifyAll"]),
      run({ mutex, condition, count }, notify) {
        const sum = mutex.runSync(() => increment(count));
        condition[notify]();
        return sum;
      },
      model: (state) => ++state.count,
    },
    cancel,
  },
});
