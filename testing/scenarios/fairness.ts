// Thread 1 holds a lock for long enough to make waiters starve, and takes it again at once. The
// starving waiters then reserve it, and give up, die or are kept from their event loop at any step.

import { ConcurrentDictionary, transact } from "@interlock/collections";
import { CancellationTokenSource, Mutex, ReaderWriterLock, SemaphoreSlim } from "@interlock/sync";
import { sleepFor, STARVATION_TIME } from "@interlock/sync/internal";
import { BLOCKED, increment, lockSteps, scenario } from "../explorer/mod.ts";
import { andThen, bothForms, cancel, holding, impatient } from "../explorer/waits.ts";
import { sharedWords } from "../support.ts";

const linger = () => sleepFor(2 * STARVATION_TIME);

/** Lets a promise wait that was begun before it starve, and then keeps it from the event loop. */
const busy = {
  overlaps: true,
  async run() {
    await new Promise((resolve) => setTimeout(resolve, 3 * STARVATION_TIME));
    sleepFor(10 * STARVATION_TIME);
  },
};

/** Thread 1 makes `long` calls, and two others pick from `calls`. */
const program = (calls) => (random) => [
  Array(random.int(2, 4)).fill("long"),
  ...[0, 1].map(() => Array.from({ length: random.int(1, 2) }, () => random.pick(calls))),
];

/** `method` waits for a guard, and `steps` are the model's `acquire` and `release`. */
function starving({ make, method, initial, steps: { acquire, release }, ...rest }) {
  const hold = [acquire, lockSteps.increment, release];
  return scenario({
    create: () => ({ lock: make(), count: sharedWords(1), source: new CancellationTokenSource() }),
    initial,
    operations: {
      long: {
        run: ({ lock, count }) =>
          holding(lock[`${method}Sync`](), () => (linger(), increment(count))),
        model: hold,
      },
      ...bothForms("hold", {
        run: ({ lock, count }, wait) =>
          andThen(wait(lock, method), (guard) => holding(guard, () => increment(count))),
        model: hold.with(0, impatient(acquire)),
      }),
      busy,
      cancel,
    },
    program: program(["hold", "hold", "holdSync", "holdSync", "busy", "cancel"]),
    ...rest,
  });
}

const exclusive = {
  initial: () => ({ holder: undefined, count: 0 }),
  steps: lockSteps,
  kill: true,
};

export const mutex = starving({ ...exclusive, make: () => new Mutex(), method: "lock" });

export const writers = starving({
  ...exclusive,
  make: () => new ReaderWriterLock(),
  method: "write",
});

export const semaphore = starving({
  make: () => new SemaphoreSlim(1),
  method: "acquire",
  initial: () => ({ permits: 1, count: 0 }),
  steps: {
    acquire: (state) => state.permits > 0 ? void state.permits-- : BLOCKED,
    release(state) {
      state.permits++;
      return state.count;
    },
  },
  kill: true,
});

/** The latch of a table, which promise forms wait for on the event loop. */
export const latch = scenario({
  create: () => new ConcurrentDictionary({ maxBytes: 4096 }).set("count", 0),
  initial: () => ({ count: 0 }),
  operations: {
    long: {
      run: (it) =>
        transact([it], () => {
          const next = it.get("count") + 1;
          it.set("count", "half done");
          linger();
          it.set("count", next);
          return next;
        }),
      model: (state) => ++state.count,
    },
    get: { run: (it) => it.get("count"), model: (state) => state.count },
    getOrCompute: {
      overlaps: true,
      run: (it) => it.getOrCompute("count", () => NaN),
      model: (state) => state.count,
    },
    busy,
  },
  program: program(["get", "getOrCompute", "getOrCompute", "busy"]),
  last: ["get"],
  kill: "mayAbandon",
});
