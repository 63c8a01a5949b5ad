// Makes one thread's calls in one schedule after another, and records what came of them.

import { world } from "./globals.ts";
import { nextTick } from "node:process";
import {
  context,
  declareDead,
  interruptWaiters,
  joinRegistry,
  type Parcel,
  timeSlice,
  unpack,
} from "@interlock/sync/internal";
import { At, type Board } from "./board.ts";
import { show } from "./plain.ts";
import { type PlannedCall, type RunContext, thrown } from "./scenario.ts";
import { OVER, Scheduler } from "./scheduler.ts";
import { type Sabotage, SimulatedThread } from "./simulated_thread.ts";
import { Timers } from "./timers.ts";

// A yield depends on what the thread did in earlier schedules, so a seed could not replay it.
timeSlice.callsLeft = Infinity;

/** What the threads of one schedule share. */
export interface Stage {
  parcel: Parcel;
  /** All memory in the parcel. */
  buffers: SharedArrayBuffer[];
}

/** What came of a call. Its `end` is `Infinity` if it never returned. */
export type Outcome = [start: number, end: number, result?: unknown, error?: string];

/** What one thread saw of one schedule. */
export interface Account {
  /** For each call that it began. */
  outcomes: Outcome[];
  /** What went wrong outside any call. */
  fault?: string;
  trace?: [event: number, text: string][];
}

/** How to run a schedule. */
export interface PlayOptions {
  trace?: boolean;
  sabotage?: Sabotage;
}

/** Resolves once no microtask is left, if called from one. */
function microtasks(): Promise<void> {
  return new Promise((resolve) => nextTick(resolve));
}

/** The innermost places, in the code under test, of the running call. */
function whereabouts(): string {
  const frames = new Error().stack!.split("\n").filter((line) => !/explorer\/\w+\.ts/.test(line));
  return frames.flatMap((line) => /file:.*?\/((?:scenarios\/)?\w+\.ts:\d+)/.exec(line)?.[1] ?? [])
    .slice(0, 3).join(
      " < ",
    );
}

/** One thread of a crew. */
export class Player {
  readonly scheduler: Scheduler;
  readonly #board: Board;
  readonly #thread: number;
  readonly #registry: SharedArrayBuffer;
  readonly #timers = new Timers();
  #account: Account = { outcomes: [] };

  constructor(board: Board, thread: number, registry: SharedArrayBuffer) {
    this.#board = board;
    this.#thread = thread;
    this.#registry = registry;
    this.scheduler = new Scheduler(board, thread, (victim) => {
      const { simulation } = world;
      world.simulation = undefined;
      declareDead(board.id[victim], `T${victim}`);
      world.simulation = simulation;
    });
    const onUncaught = (event: Event, error: unknown): void => {
      event.preventDefault();
      if (error !== OVER) {
        this.#account.fault ??= `nothing caught ${(error as Error)?.stack ?? error}`;
      }
    };
    addEventListener("error", (event) => onUncaught(event, event.error));
    addEventListener("unhandledrejection", (event) => onUncaught(event, event.reason));
  }

  /** Takes part in the schedule on the board. It starts and ends with the baton in hand. */
  async play(calls: PlannedCall[], stage: Stage, options: PlayOptions): Promise<Account> {
    const { scheduler } = this;
    this.#account = { outcomes: [], trace: options.trace ? [] : undefined };
    Error.stackTraceLimit = options.trace ? 20 : 0;
    joinRegistry({ registry: this.#registry, id: this.#board.id[this.#thread] });
    this.#timers.reset();
    world.random = () => scheduler.random();
    const simulation = world.simulation = new SimulatedThread({
      board: this.#board,
      scheduler,
      timers: this.#timers,
      thread: this.#thread,
      buffers: stage.buffers,
      registry: this.#registry,
      sabotage: options.sabotage,
      log: options.trace
        ? (text) => this.#log(`  ${text}`.padEnd(56) + ` ${whereabouts()}`)
        : undefined,
    });
    try {
      await this.#makeCalls(calls, unpack(stage.parcel), simulation);
      scheduler.leave();
    } catch (error) {
      if (error !== OVER) throw error;
      await this.#forget(simulation);
    } finally {
      world.simulation = undefined;
    }
    return this.#account;
  }

  async #makeCalls(
    calls: PlannedCall[],
    subject: unknown,
    simulation: SimulatedThread,
  ): Promise<void> {
    const context: RunContext = { thread: this.#thread, local: {} };
    const isBusy = (): boolean => this.#board.openCalls[this.#thread] > 0;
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
    if (this.#timers.keepAlive) this.#account.fault ??= "an interval outlived the calls";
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
    const { state, openCalls } = this.#board;
    const { scheduler } = this;
    const account = this.#account;
    scheduler.step();
    const outcome: Outcome = [++state[At.Events], Infinity];
    account.outcomes.push(outcome);
    openCalls[this.#thread]++;
    if (account.trace) this.#log(`${name}(${argument === undefined ? "" : show(argument)})`);
    const finish = (result: unknown): void => {
      if (scheduler.isOver || account !== this.#account) return;
      outcome[1] = ++state[At.Events];
      outcome[2] = result;
      openCalls[this.#thread]--;
      scheduler.noteProgress();
      if (account.trace) this.#log(`${name} = ${show(result)}`);
    };
    const fail = (error: unknown): void => {
      if (scheduler.isOver) return;
      if (account.trace) outcome[3] = (error as Error)?.message;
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
    simulation.abandon();
    await microtasks();
    interruptWaiters();
    await microtasks();
  }

  #log(text: string): void {
    if (!this.scheduler.isOver) this.#account.trace!.push([++this.#board.state[At.Events], text]);
  }
}
