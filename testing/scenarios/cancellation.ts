import { CancellationTokenSource, Mutex } from "@interlock/sync";
import { CANCELLATION } from "@interlock/sync/internal";
import { BLOCKED, type ModelContext, scenario } from "../explorer/mod.ts";

interface State {
  /** The message of the cancellation that won. */
  reason: string | undefined;
  /** A deadline is set, and so may pass at any moment. */
  timed: boolean;
}

const EXPIRED = "The token's deadline has passed";

function reasonNow(state: State, { choose }: ModelContext): string | undefined {
  if (state.timed && state.reason === undefined && choose(2)) state.reason = EXPIRED;
  return state.reason;
}

function awaitReason(state: State): unknown {
  return (state.reason ??= state.timed ? EXPIRED : undefined) ?? BLOCKED;
}

function messageOf(fn: () => unknown): string | undefined {
  try {
    fn();
  } catch (error) {
    return (error as Error).message;
  }
}

export const token = scenario({
  create() {
    const held = new Mutex();
    held.tryLock();
    return { source: new CancellationTokenSource(), held };
  },
  initial: (): State => ({ reason: undefined, timed: false }),
  operations: {
    cancel: {
      weight: 2,
      argument: (random) => `reason ${random.unique()}`,
      run: ({ source }, message) => source.cancel(message),
      model: (state, message, context) =>
        void (state.reason = reasonNow(state, context) ?? message),
    },
    cancelAfter: {
      weight: 2,
      argument: (random) => random.pick([0, 5, 30, Infinity]),
      run: ({ source }, ms) => source.cancelAfter(ms),
      model(state, ms, context) {
        reasonNow(state, context);
        state.timed = ms !== Infinity;
      },
    },
    look: {
      weight: 2,
      run: ({ source }) => messageOf(() => source.token.throwIfCancellationRequested()),
      model: (state, _, context) => reasonNow(state, context),
    },
    waitSync: {
      run: ({ source, held }) => messageOf(() => held.lockSync({ signal: source.token })),
      model: awaitReason,
    },
    wait: {
      overlaps: true,
      run: ({ source, held }) =>
        held.lock({ signal: source.token }).catch(({ message }) => message),
      model: awaitReason,
    },
    listen: {
      overlaps: true,
      async run({ source: { token: { signal } } }) {
        if (!signal.aborted) await new Promise((fire) => signal.addEventListener("abort", fire));
        return signal.reason.message;
      },
      model: awaitReason,
    },
  },
  last: ["look"],
  kill: true,
});

/**
 * A canceller that is killed between its change and its wake-up must not silence `token.signal`.
 */
export const killedCanceller = scenario({
  ...token,
  program: (random) => [["listen"], [random.pick(["cancel", "cancelAfter"])]],
});

/**
 * A token that is made final, as when its source is collected, still keeps a deadline that it has.
 */
export const finalized = scenario({
  ...token,
  operations: {
    ...token.operations,
    expireAndDrop: {
      run({ source }) {
        source.cancelAfter(5);
        source.token[CANCELLATION].finalize();
      },
      model: (state) => void (state.timed = true),
    },
  },
  program: () => [["listen"], ["wait"], ["expireAndDrop"]],
});
