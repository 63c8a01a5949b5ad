// Makes one thread's calls in one schedule after another, and records what came of them.

import { world } from "./globals.ts";
import { nextTick } from "node:process";
import {
  context,
  declareDead,
  interruptWaiters,
  joinRegistry,
  overdue,
  type Parcel,
  timeSlice,
  unpack,
} from "@interlock/sync/internal";
import { At, type SchedulerMemory } from "./scheduler_memory.ts";
import { show } from "./plain.ts";
import { type PlannedCall, type RunContext, thrown } from "./scenario.ts";
import { OVER, Scheduler } from "./scheduler.ts";
import { type Sabotage, SimulatedThread } from "./simulated_thread.ts";
import { Timers } from "./timers.ts";

// A yield depends on what the thread did in earlier schedules, so a seed could not replay it.
timeSlice.callsLeft = Infinity;

/** What the threads of one schedule share. */
export interface SharedSubject {
  parcel: Parcel;
  /** All memory in the parcel. */
  buffers: SharedArrayBuffer[];
}

/** What came of a call. Its `end` is `Infinity` if it never returned. */
export type Outcome = [start: number, end: number, result?: unknown, error?: string];

/** What one thread saw of one schedule. */
export interface ThreadRecord {
  /** For each call that it began. */
  outcomes: Outcome[];
  /** What went wrong outside any call. */
  fault?: string;
  trace?: [event: number, text: string][];
}

/** How to run a schedule. */
export interface ScheduleOptions {
  trace?: boolean;
  sabotage?: Sabotage;
}

/** Resolves once no microtask is left, if called from one. */
function microtasks(): Promise<void> {
  return new Promise((resolve) => nextTick(resolve));
}

/** The innermost places, in the code under test, of the running call. */
function callSites(): string {
  const frames = new Error().stack!.split("\n").filter((line) => !/explorer\/\w+\.ts/.test(line));
  return frames.flatMap((line) => /file:.*?\/((?:scenarios\/)?\w+\.ts:\d+)/.exec(line)?.[1] ?? [])
    .slice(0, 3).join(
      " < ",
    );
}

/** One thread of a worker set. */
export class Runner {
  readonly scheduler: Scheduler;
  readonly #memory: SchedulerMemory;
  readonly #thread: number;
  readonly #registry: SharedArrayBuffer;
  readonly #timers = new Timers();
  #record: ThreadRecord = { outcomes: [] };

  constructor(memory: SchedulerMemory, thread: number, registry: SharedArrayBuffer) {
    this.#memory = memory;
    this.#thread = thread;
    this.#registry = registry;
    this.scheduler = new Scheduler(memory, thread, (victim) => {
      const { simulation } = world;
      world.simulation = undefined;
      declareDead(memory.id[victim], `T${victim}`);
      world.simulation = simulation;
    });
    const onUncaught = (event: Event, error: unknown): void => {
      event.preventDefault();
      if (error !== OVER) {
        this.#record.fault ??= `nothing caught ${(error as Error)?.stack ?? error}`;
      }
    };
    addEventListener("error", (event) => onUncaught(event, event.error));
    addEventListener("unhandledrejection", (event) => onUncaught(event, event.reason));
  }

  /** Takes part in the schedule in shared memory. It starts and ends in its turn. */
  async run(
    calls: PlannedCall[],
    shared: SharedSubject,
    options: ScheduleOptions,
  ): Promise<ThreadRecord> {
    const { scheduler } = this;
    this.#record = { outcomes: [], trace: options.trace ? [] : undefined };
    Error.stackTraceLimit = options.trace ? 20 : 0;
    joinRegistry({ registry: this.#registry, id: this.#memory.id[this.#thread] });
    this.#timers.reset();
    world.random = () => scheduler.random();
    const simulation = world.simulation = new SimulatedThread({
      memory: this.#memory,
      scheduler,
      timers: this.#timers,
      thread: this.#thread,
      buffers: shared.buffers,
      registry: this.#registry,
      sabotage: options.sabotage,
      log: options.trace
        ? (text) => this.#log(`  ${text}`.padEnd(56) + ` ${callSites()}`)
        : undefined,
    });
    try {
      await this.#makeCalls(calls, unpack(shared.parcel), simulation);
      scheduler.leave();
    } catch (error) {
      if (error !== OVER) throw error;
      await this.#forget(simulation);
    } finally {
      world.simulation = undefined;
    }
    return this.#record;
  }

  async #makeCalls(
    calls: PlannedCall[],
    subject: unknown,
    simulation: SimulatedThread,
  ): Promise<void> {
    const context: RunContext = { thread: this.#thread, local: {} };
    const isBusy = (): boolean => this.#memory.openCalls[this.#thread] > 0;
    for (const [index, call] of calls.entries()) {
      simulation.endWatchdog();
      this.#begin(call, subject, context);
      if (this.scheduler.isOver) throw OVER;
      if (call.operation.overlaps && calls[index + 1]?.operation.overlaps) continue;
      if (isBusy()) await this.#loop(simulation, isBusy);
      // Between two calls the event loop may or may not get a turn.
      if (simulation.isListening && this.scheduler.random() < 0.5 && simulation.runTask()) {
        await this.#loop(simulation, () => false);
      }
    }
    if (this.#timers.keepAlive) this.#record.fault ??= "an interval outlived the calls";
    if (simulation.isListening) await this.#loop(simulation, () => simulation.isListening);
  }

  /** Is the event loop for as long as `needed`. */
  async #loop(simulation: SimulatedThread, needed: () => boolean): Promise<void> {
    for (;;) {
      await microtasks();
      if (this.scheduler.isOver) throw OVER;
      if (!needed()) return;
      this.scheduler.step();
      while (!simulation.runTask()) simulation.idle();
    }
  }

  #begin({ name, operation, argument }: PlannedCall, subject: unknown, context: RunContext): void {
    const { state, openCalls } = this.#memory;
    const { scheduler } = this;
    const record = this.#record;
    scheduler.step();
    const outcome: Outcome = [++state[At.Events], Infinity];
    record.outcomes.push(outcome);
    openCalls[this.#thread]++;
    if (record.trace) this.#log(`${name}(${argument === undefined ? "" : show(argument)})`);
    const finish = (result: unknown): void => {
      if (scheduler.isOver || record !== this.#record) return;
      outcome[1] = ++state[At.Events];
      outcome[2] = result;
      openCalls[this.#thread]--;
      scheduler.noteProgress();
      if (record.trace) this.#log(`${name} = ${show(result)}`);
    };
    const fail = (error: unknown): void => {
      if (scheduler.isOver) return;
      if (record.trace) outcome[3] = (error as Error)?.message;
      finish(thrown((error as Error)?.name ?? String(error)));
    };
    try {
      const result = operation.run(subject, argument, context);
      if (result instanceof Promise) result.then(finish, fail);
      else finish(result);
    } catch (error) {
      fail(error);
    }
  }

  /** Rids the modules of what a thread that was cut short leaves in them. */
  async #forget(simulation: SimulatedThread): Promise<void> {
    context.transaction = undefined;
    overdue.length = 0;
    simulation.abandon();
    await microtasks();
    interruptWaiters();
    await microtasks();
  }

  #log(text: string): void {
    if (!this.scheduler.isOver) this.#record.trace!.push([++this.#memory.state[At.Events], text]);
  }
}
