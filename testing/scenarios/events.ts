import {
  AutoResetEvent,
  CancellationTokenSource,
  CountdownEvent,
  ManualResetEventSlim,
} from "@interlock/sync";
import { BLOCKED, scenario, thrown } from "../explorer/mod.ts";
import { bothForms, cancel, impatient } from "../explorer/waits.ts";

const subjectOf = (event) => ({ event, source: new CancellationTokenSource() });
const waitFor = ({ event }, wait) => wait(event, "wait");
const call = (method) => ({ event }, argument) => event[method](argument);

/**
 * A wait that ends if the event is set at any moment of it. `waiters` are those it has not been.
 */
function gateWaits(isSet) {
  return bothForms("wait", {
    run: waitFor,
    model: [
      (state, _, { call }) => void (isSet(state) || state.waiters.push(call)),
      impatient((state, _, { call }) => state.waiters.includes(call) ? BLOCKED : undefined),
    ],
  });
}

export const manualReset = scenario({
  create: () => subjectOf(new ManualResetEventSlim()),
  initial: () => ({ isSet: false, waiters: [] }),
  operations: {
    ...gateWaits((state) => state.isSet),
    set: {
      weight: 3,
      run: call("set"),
      model: (state) => void Object.assign(state, { isSet: true, waiters: [] }),
    },
    reset: { weight: 3, run: call("reset"), model: (state) => void (state.isSet = false) },
    tryWait: { run: call("tryWait"), model: (state) => state.isSet },
    cancel,
  },
  kill: true,
});

function countTo(state, count) {
  state.count = count;
  if (count === 0) state.waiters = [];
  return count === 0;
}

export const countdown = scenario({
  create: (random) => subjectOf(new CountdownEvent(random.int(1, 2))),
  initial: ({ event }) => ({ count: event.currentCount, waiters: [] }),
  operations: {
    ...gateWaits((state) => state.count === 0),
    signal: {
      weight: 5,
      run: call("signal"),
      model: (state) =>
        state.count === 0 ? thrown("InvalidOperationError") : countTo(state, state.count - 1),
    },
    tryAddCount: {
      run: call("tryAddCount"),
      model: (state) => state.count > 0 && ++state.count > 0,
    },
    reset: {
      weight: 3,
      argument: (random) => random.pick([0, 1, 1, 2]),
      run: call("reset"),
      model: (state, count) => void countTo(state, count),
    },
    currentCount: { run: ({ event }) => event.currentCount, model: (state) => state.count },
    cancel,
  },
  kill: true,
});

/** Forgets dead waiters and the passes that are left over, and returns the number of waiters. */
function forgetDead(state, { isDead }) {
  state.waiters = state.waiters.filter(({ thread }) => !isDead(thread));
  state.passes = Math.min(state.passes, state.waiters.length + state.spare);
  return state.waiters.length;
}

function leave(state, _, context) {
  state.waiters = state.waiters.filter(({ call }) => call !== context.call);
  forgetDead(state, context);
}

export const autoReset = scenario({
  create: () => subjectOf(new AutoResetEvent()),
  initial: () => ({ passes: 0, spare: 0, waiters: [] }),
  operations: {
    ...bothForms("wait", {
      run: waitFor,
      model: [
        (state, _, context) => {
          forgetDead(state, context);
          state.waiters.push({ call: context.call, thread: context.thread });
        },
        impatient((state, _, context) => {
          forgetDead(state, context);
          if (state.passes === 0) return BLOCKED;
          state.passes--;
          leave(state, _, context);
        }, { undo: leave }),
      ],
    }),
    set: {
      weight: 5,
      run: call("set"),
      model(state, _, context) {
        forgetDead(state, context);
        Object.assign(state, { spare: 1, passes: state.passes + 1 });
      },
    },
    reset: { run: call("reset"), model: (state) => void (state.spare = 0) },
    tryWait: {
      run: call("tryWait"),
      model: (state, _, context) => forgetDead(state, context) < state.passes && state.passes-- > 0,
    },
    cancel,
  },
  last: ["tryWait", "tryWait"],
  kill: true,
});
