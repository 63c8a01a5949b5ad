// Writers add 1 to a count and return it; readers return it too.

import { CancellationTokenSource, ReaderWriterLock } from "@interlock/sync";
import { BLOCKED, increment, scenario, thrown } from "../explorer/mod.ts";
import { andThen, bothForms, cancel, holding, impatient } from "../explorer/waits.ts";
import { sharedWords } from "../support.ts";

const look = (count) => Atomics.load(count, 0);

// In the model each call in progress has an entry: its thread, what it holds and what it wants.

function others(state, { call, isDead }, test) {
  return Object.entries(state.calls).some(([other, entry]) =>
    Number(other) !== call && !isDead(entry.thread) && test(entry)
  );
}

const EXCLUDED_BY = {
  read: ["write"],
  upgradeable: ["write", "upgradeable"],
  write: ["write", "upgradeable", "read"],
};

/** Once a reader and a writer have waited together, either may have met the other's turn. */
const want = (wants) => (state, _, { call, thread, isDead }) => {
  const entry = state.calls[call] = { ...state.calls[call], thread, wants };
  for (const other of Object.values(state.calls)) {
    const isRival = other.wants && (other.wants === "write") !== (wants === "write");
    if (isRival && !isDead(other.thread)) entry.hasRival = other.hasRival = true;
  }
};

const isHeldBack = (state, _, { call }) => state.calls[call].hasRival;

function leave(state, _, { call }) {
  if (state.calls[call]?.holds === "write") state.writer = undefined;
  delete state.calls[call];
  return state.count;
}

function acquire(state, _, context) {
  const entry = state.calls[context.call];
  if (state.writer !== undefined && context.isDead(state.writer)) {
    leave(state, _, context);
    return thrown("AbandonedError");
  }
  if (others(state, context, ({ holds }) => EXCLUDED_BY[entry.wants].includes(holds))) {
    return BLOCKED;
  }
  if (entry.wants === "write") state.writer = context.thread;
  state.calls[context.call] = { thread: context.thread, holds: entry.wants };
}

function tryAcquire(state, _, context) {
  const outcome = isHeldBack(state, _, context) && context.choose(2)
    ? BLOCKED
    : acquire(state, _, context);
  return outcome === BLOCKED ? (leave(state, _, context), "busy") : outcome;
}

const waitFor = (access) => [want(access), impatient(acquire, { undo: leave, isHeldBack })];
const write = (state) => void state.count++;

const stepDownTo = (holds) => (state, _, { call }) => {
  state.writer = undefined;
  state.calls[call].holds = holds;
};

export default scenario({
  create: () => ({
    lock: new ReaderWriterLock(),
    count: sharedWords(1),
    source: new CancellationTokenSource(),
  }),
  initial: () => ({ calls: {}, writer: undefined, count: 0 }),
  threads: [2, 4],
  calls: [1, 3],
  operations: {
    ...bothForms("read", {
      weight: 4,
      run: ({ lock, count }, wait) =>
        andThen(wait(lock, "read"), (guard) => holding(guard, () => look(count))),
      model: [...waitFor("read"), leave],
    }),
    ...bothForms("write", {
      weight: 3,
      run: ({ lock, count }, wait) =>
        andThen(wait(lock, "write"), (guard) => holding(guard, () => increment(count))),
      model: [...waitFor("write"), write, leave],
    }),
    ...bothForms("downgrade", {
      weight: 1,
      run: ({ lock, count }, wait) =>
        andThen(wait(lock, "write"), (guard) => {
          increment(count);
          return holding(guard, () => holding(guard.downgrade(), () => look(count)));
        }),
      model: [...waitFor("write"), write, stepDownTo("read"), leave],
    }),
    ...bothForms("upgrade", {
      overlaps: false,
      run: ({ lock, count }, wait) =>
        andThen(wait(lock, "upgradeableRead"), (guard) => {
          const seen = look(count);
          const finish = (writing) => holding(writing, () => count[0] = seen + 1);
          return holding(guard, () => andThen(wait(guard, "upgrade"), finish));
        }),
      model: [
        ...waitFor("upgradeable"),
        ...waitFor("write"),
        write,
        stepDownTo("upgradeable"),
        leave,
      ],
    }),
    tryRead: {
      run({ lock, count }) {
        using guard = lock.tryRead();
        return guard ? look(count) : "busy";
      },
      model: [want("read"), tryAcquire, leave],
    },
    tryWrite: {
      run({ lock, count }) {
        using guard = lock.tryWrite();
        return guard ? increment(count) : "busy";
      },
      model: [want("write"), tryAcquire, write, leave],
    },
    recover: {
      run: ({ lock }) => lock.recover(),
      model(state, _, { isDead }) {
        if (state.writer === undefined || !isDead(state.writer)) return false;
        state.writer = undefined;
        return true;
      },
    },
    cancel,
  },
  last: ["recover", "tryWrite", "tryRead"],
  kill: true,
});
