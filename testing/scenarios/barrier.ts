import { Barrier, CancellationTokenSource } from "@interlock/sync";
import { BLOCKED, increment, scenario, thrown } from "../explorer/mod.ts";
import { andThen, bothForms, cancel, impatient } from "../explorer/waits.ts";
import { sharedWords } from "../support.ts";

const REFUSED = thrown("InvalidOperationError");

/** Ends the phase if all have arrived. Any one of them may turn out to have led it. */
function endIfFull(state) {
  if (state.arrived === 0 || state.arrived < state.participants) return;
  state.unled.push(state.phase++);
  state.arrived = 0;
}

function arrive(state, _, { call }) {
  if (state.participants === 0) return REFUSED;
  state.phaseOf[call] = state.phase;
  state.arrived++;
  endIfFull(state);
}

const withdraw = impatient(() => BLOCKED, { undo: (state) => void state.arrived-- });

function leave(state, patience, context) {
  const phase = state.phaseOf[context.call];
  if (phase === state.phase) return withdraw(state, patience, context);
  const isLeader = state.unled.includes(phase) && context.choose(2) === 0;
  if (isLeader) state.unled = state.unled.filter((other) => other !== phase);
  return { phase, isLeader };
}

function barrierScenario({ run, isHeldBack }) {
  return scenario({
    create: (random) => ({
      barrier: new Barrier(random.int(2, 3)),
      actions: sharedWords(1),
      source: new CancellationTokenSource(),
    }),
    initial: ({ barrier }) => ({
      participants: barrier.participantCount,
      phase: 0,
      arrived: 0,
      phaseOf: {},
      unled: [],
    }),
    threads: [2, 4],
    calls: [1, 3],
    operations: {
      ...bothForms("signalAndWait", {
        weight: 5,
        run,
        model: [impatient(arrive, { isHeldBack }), leave],
      }),
      add: {
        run: ({ barrier }) => barrier.addParticipants(1),
        model: (state) => (state.participants++, state.phase),
      },
      remove: {
        weight: 2,
        run: ({ barrier }) => barrier.removeParticipants(1),
        model(state) {
          if (state.participants === 0) return REFUSED;
          state.participants--;
          endIfFull(state);
        },
      },
      cancel,
    },
  });
}

export const plain = barrierScenario({
  run: ({ barrier }, wait) => wait(barrier, "signalAndWait"),
});

export const withAction = barrierScenario({
  run({ barrier, actions }, wait) {
    const onLastArrival = (phase) => {
      if (increment(actions) !== phase + 1) throw new Error("not once for each phase");
    };
    return andThen(
      wait(barrier, "signalAndWait", { onLastArrival }),
      (result) => Atomics.load(actions, 0) > result.phase ? result : "left too early",
    );
  },
  // A time-out may end the wait to join, while an earlier phase is closing.
  isHeldBack: (state) => state.phase > 0,
});
