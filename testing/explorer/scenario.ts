// What a scenario is, and how a seed turns it into calls for each thread.

import { Random } from "./random.ts";

/** The most threads that a schedule can have, besides thread 0, which makes the last calls. */
export const MAX_THREADS = 4;

/** What a model returns for a call that has to wait. A `TimeoutError` is right in just that case. */
export const BLOCKED: unique symbol = Symbol("blocked");

/** What a model returns for a call that throws an error of this name. */
export function thrown(name: string): string {
  return `throws ${name}`;
}

/** What a model knows of a call. */
export interface ModelContext {
  /** The calling thread: from 1, or 0 for the last calls. */
  readonly thread: number;
  /** Tells this call from all others, for a model that must remember it between steps. */
  readonly call: number;
  /** A number below `count`, where several outcomes are right. The checker tries them all. */
  choose(count: number): number;
  /** Whether that thread has been killed and declared dead. */
  isDead(thread: number): boolean;
  /** Whether the explorer made this call throw. */
  readonly isCutShort: boolean;
  /** Whether it made any call of the schedule throw, which may leak a block as a death does. */
  readonly hasThrown: boolean;
}

// Each operation has an argument type of its own, which a record of them cannot express.
// deno-lint-ignore no-explicit-any
type Argument = any;

/** One atomic step of a model: changes `state` in place, and returns the result or `BLOCKED`. */
export type Step<State> = (state: State, argument: Argument, context: ModelContext) => unknown;

/** What a running call knows. */
export interface RunContext {
  /** The calling thread: from 1, or 0 for the last calls. */
  readonly thread: number;
  /** This thread's own notes, such as a guard that a later call releases. It starts empty. */
  readonly local: Record<string, Argument>;
}

/** Something that a thread can do. */
export interface Operation<Subject, State> {
  /** Makes the argument, which is plain data. */
  argument?(random: Random): unknown;
  /** Does it, and returns plain data or a promise of it. */
  run(subject: Subject, argument: Argument, context: RunContext): unknown;
  /**
   * What it should do. Several steps take effect in order, each at its own moment; one that returns
   * anything but `undefined` or `BLOCKED` ends the call. With none, it must give `undefined`.
   */
  model?: Step<State> | Step<State>[];
  /** How often it is picked, against the others: a whole number, by default 1. */
  weight?: number;
  /** It returns a promise, and neighbours on one thread that both say so are pending together. */
  overlaps?: boolean;
}

/** Operations by name. */
export type Operations<Subject, State> = Record<string, Operation<Subject, State>>;

/** A shared type, what threads may do to it, and what should come of that. */
export interface Scenario<Subject = unknown, State = unknown> {
  /** Makes what the threads share: anything that a thread call can carry. */
  create(random: Random): Subject;
  /** The model's state at the start, as plain data. It gets what `create` has just made. */
  initial?(subject: Subject): State;
  /** What threads pick from. */
  operations: Operations<Subject, State>;
  /** The least and the most threads: by default 2 and 3. */
  threads?: readonly [number, number];
  /** The least and the most calls of each: by default 1 and 4. */
  calls?: readonly [number, number];
  /** Names each thread's operations, in the place of `threads`, `calls` and the weights. */
  program?(random: Random): string[][];
  /** Operations that thread 0 runs at the end, unless a call is still waiting. */
  last?: readonly string[];
  /**
   * Kills a thread in a third of the schedules. The others must carry on as the model says; with
   * `"mayAbandon"`, any of their calls may instead throw `AbandonedError` once it is dead.
   */
  kill?: boolean | "mayAbandon";
  /**
   * In another third, makes a thread throw at a step under a latch. That call may have taken effect
   * or not, and all others must go as the model says. By default it is on wherever `kill` is.
   */
  throws?: boolean;
}

const defined = new WeakSet<object>();

/** Defines a scenario. The explorer runs each that a file in `testing/scenarios/` exports. */
export function scenario<Subject, State = undefined>(
  definition: Scenario<Subject, State>,
): Scenario<Subject, State> {
  defined.add(definition);
  return definition;
}

/** The scenarios that a module exports, by export name. */
export async function loadScenarios(url: string): Promise<Map<string, Scenario>> {
  const exported = Object.entries<Scenario>(await import(url));
  return new Map(exported.filter(([, value]) => defined.has(value)));
}

/** A call that a thread is to make. */
export interface PlannedCall {
  name: string;
  operation: Operation<unknown, unknown>;
  argument: unknown;
}

const weightedNames = new WeakMap<Scenario, string[]>();

function randomProgram(scenario: Scenario, random: Random): string[][] {
  const { operations, threads = [2, 3], calls = [1, 4] } = scenario;
  const choices = weightedNames.get(scenario) ??
    Object.entries(operations).flatMap(([name, { weight = 1 }]) => Array(weight).fill(name));
  weightedNames.set(scenario, choices);
  const program: string[][] = [];
  for (let thread = random.int(...threads); thread > 0; thread--) {
    const names: string[] = [];
    for (let call = random.int(...calls); call > 0; call--) names.push(random.pick(choices));
    program.push(names);
  }
  return program;
}

/** The calls of each thread under this seed, starting with thread 0's. */
export function plan(scenario: Scenario, seed: number): PlannedCall[][] {
  const random = new Random(seed, 1);
  const program = scenario.program?.(random) ?? randomProgram(scenario, random);
  if (program.length > MAX_THREADS) {
    throw new RangeError(`Cannot run ${program.length} threads: the most is ${MAX_THREADS}`);
  }
  return [scenario.last ?? [], ...program].map((names) =>
    names.map((name) => {
      const operation = scenario.operations[name];
      if (!operation) throw new TypeError(`Cannot call ${name}: there is no such operation`);
      return { name, operation, argument: operation.argument?.(random) };
    })
  );
}
