// Searches for an order of a history's calls that respects real time and that a model allows:
// Wing and Gong's backtracking, which remembers its dead ends as Lowe's does.

import { alike, copy, show } from "./plain.ts";
import { BLOCKED, type ModelContext, type Step, thrown } from "./scenario.ts";

/** One call of a history. */
export interface Call<State = unknown> {
  thread: number;
  argument?: unknown;
  /** What it should do. */
  model?: Step<State> | Step<State>[];
  /** When it began, on any clock that all threads share. */
  start: number;
  /** When it returned: `Infinity` if it never did, and so may have taken effect or not. */
  end: number;
  result?: unknown;
  /** It was still waiting when all else was over, so the model must end with it blocked. */
  stuck?: boolean;
}

/** A thread's being declared dead. */
export interface Death {
  thread: number;
  time: number;
  /** From then on, any call may throw `AbandonedError` and change nothing. */
  mayAbandon?: boolean;
}

const TIMED_OUT = thrown("TimeoutError");
const ABANDONED = thrown("AbandonedError");
/** The result of a call that the explorer made throw. It may have taken any number of its steps. */
export const CUT_SHORT = thrown("InjectedError");
const DONE = -1;
/** Most searches end within so many dead ends, and sooner than remembering them would take. */
const FORGOTTEN = 32;

function stepOf<State>({ model }: Call<State>, shared: number): Step<State> | undefined {
  return Array.isArray(model) ? model[shared] : shared === 0 ? model : undefined;
}

class Search<State> {
  readonly #calls: Call<State>[];
  /** For each call, how many of its steps have been placed, or `DONE`. */
  readonly #subjects: number[];
  readonly #death: Death | undefined;
  /** The death's place among the calls. */
  readonly #deathIndex: number;
  readonly #deadEnds = new Set<string>();
  readonly #hasThrown: boolean;
  #failures = 0;

  constructor(history: readonly Call<State>[], death: Death | undefined) {
    const event = death && { thread: death.thread, start: death.time, end: death.time };
    this.#calls = (event ? [...history, event] : [...history]).sort((a, b) => a.start - b.start);
    this.#subjects = this.#calls.map(() => 0);
    this.#death = death;
    this.#hasThrown = history.some(({ result }) => result === CUT_SHORT);
    this.#deathIndex = event ? this.#calls.indexOf(event) : -1;
  }

  /** Whether the calls that are not done, of which none comes before `first`, can follow. */
  from(state: State, first: number): boolean {
    const calls = this.#calls;
    const subjects = this.#subjects;
    while (subjects[first] === DONE) first++;
    // Only a call that began before the earliest outstanding return can be next.
    let horizon = Infinity;
    let limit = first;
    for (; limit < calls.length && calls[limit].start <= horizon; limit++) {
      if (subjects[limit] !== DONE) horizon = Math.min(horizon, calls[limit].end);
    }
    if (horizon === Infinity && this.#stuckAreBlocked(state)) return true;
    const key = (): string => `${first} ${subjects.slice(first, limit)} ${show(state)}`;
    if (this.#deadEnds.size > 0 && this.#deadEnds.has(key())) return false;
    for (let index = first; index < limit; index++) {
      if (subjects[index] !== DONE && this.#place(state, index, first)) return true;
    }
    if (++this.#failures > FORGOTTEN) this.#deadEnds.add(key());
    return false;
  }

  /** Whether the next step of this call can come next, and the rest after it. */
  #place(state: State, index: number, first: number): boolean {
    const call = this.#calls[index];
    const shared = this.#subjects[index];
    const proceed = (next: State, nextStage: number): boolean => {
      this.#subjects[index] = nextStage;
      const found = this.from(next, first);
      this.#subjects[index] = shared;
      return found;
    };
    if (call.result === ABANDONED && this.#death?.mayAbandon && this.#isDeclared()) {
      if (proceed(state, DONE)) return true;
    }
    if (call.result === CUT_SHORT && proceed(state, DONE)) return true;
    return this.#someOutcome(state, index, (outcome, next) => {
      if (outcome === BLOCKED) return call.result === TIMED_OUT && proceed(state, DONE);
      if (outcome === undefined && stepOf(call, shared + 1)) return proceed(next, shared + 1);
      if (call.result === CUT_SHORT) return proceed(next, DONE);
      const fits = call.end === Infinity ? !call.stuck : alike(outcome, call.result);
      return fits && proceed(next, DONE);
    });
  }

  #stuckAreBlocked(state: State): boolean {
    return this.#calls.every(({ stuck }, index) =>
      !stuck || this.#someOutcome(state, index, (outcome) => outcome === BLOCKED)
    );
  }

  #isDeclared(): boolean {
    return this.#death !== undefined && this.#subjects[this.#deathIndex] === DONE;
  }

  /** Runs a call's next step on a copy of `state`, once for each way in which it can choose. */
  #someOutcome(
    state: State,
    index: number,
    accept: (outcome: unknown, next: State) => boolean,
  ): boolean {
    const call = this.#calls[index];
    const step = stepOf(call, this.#subjects[index]);
    if (step === undefined) return accept(undefined, state);
    const choices: { taken: number; count: number }[] = [];
    let depth = 0;
    const context: ModelContext = {
      thread: call.thread,
      call: index,
      choose: (count) => (choices[depth++] ??= { taken: 0, count }).taken,
      isDead: (thread) => thread === this.#death?.thread && this.#isDeclared(),
      isCutShort: call.result === CUT_SHORT,
      hasThrown: this.#hasThrown,
    };
    do {
      depth = 0;
      const next = copy(state);
      if (accept(step(next, call.argument, context), next)) return true;
      while (choices.length > 0 && ++choices.at(-1)!.taken >= choices.at(-1)!.count) choices.pop();
    } while (choices.length > 0);
    return false;
  }
}

/** Whether each call can be given a moment between its start and end so that the model agrees. */
export function isLinearizable<State>(
  history: readonly Call<State>[],
  initial: State,
  death?: Death,
): boolean {
  return new Search(history, death).from(initial, 0);
}
