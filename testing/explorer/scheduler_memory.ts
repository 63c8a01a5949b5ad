// The memory in which a worker set's threads keep the state of the schedule. Only the thread whose
// turn it is touches it, so plain reads and writes will do.

import { MAX_THREADS } from "./scenario.ts";

/** The threads of a worker set: the runners, and thread 0, which coordinates. */
export const THREADS = MAX_THREADS + 1;
/** How many words one thread can wait on at once. Slot 0 is for its blocking wait. */
export const SLOTS = 12;

/** The places in `SchedulerMemory.state`. */
export const enum At {
  /** The schedule's place in its batch, or -1 once the batch is over. */
  Schedule,
  Seed,
  /** 0 while the schedule runs, and then why it ended. */
  Ending,
  Random,
  /** Simulated milliseconds. */
  Clock,
  Steps,
  /** Counts calls, returns and lines of the trace, to order them across threads. */
  Events,
  /** The step at which a call last returned. */
  Progress,
  /** The chance of a switch at each step; 0 selects PCT. */
  SwitchChance,
  /** The chance, at each step, that the clock jumps to the next time-out. */
  JumpChance,
  /** PCT: the next step at which the running thread falls to the lowest priority. */
  NextChange,
  ChangesLeft,
  /** PCT: a guess at the schedule's length in steps. */
  Length,
  LowestPriority,
  /** The thread to kill, or -1. */
  Victim,
  /** How many more steps it takes. */
  KillIn,
  /** The step at which its death is to be declared, or 0. */
  DeclareAt,
  /** The event at which that happened, or 0. */
  Declared,
  /** The thread that is to throw under a latch, or -1. */
  Thrower,
  /** At which of its next steps there. */
  ThrowIn,
  /** How often the count of deaths has advanced, as it also does for a throw. */
  Alarms,
  /** 1 if a runner has failed, and so will never pass the turn on. */
  Broken,
  Size,
}

/** Why a schedule ended. */
export const enum Ending {
  /** No thread can run, and no time-out would change that. */
  Quiet = 1,
  Livelock,
}

/** What a thread is doing. */
export const enum Status {
  /** Finished, or not in this schedule. */
  Absent,
  Ready,
  Asleep,
  Killed,
}

/** Views of a worker set's memory. */
export class SchedulerMemory {
  readonly buffer: SharedArrayBuffer;
  #used = 0;
  /** Each thread sleeps on its own word until its turn. */
  readonly turns: Int32Array;
  readonly state: Float64Array;
  readonly status: Float64Array;
  readonly priority: Float64Array;
  /** The id by which the modules under test know each thread. */
  readonly id: Float64Array;
  /** How many calls each thread is in. */
  readonly openCalls: Float64Array;
  /** When each sleeper's time is up. */
  readonly wakeAt: Float64Array;
  /** 1 if that time-out is only the parking layer's watchdog. */
  readonly isWatchdog: Float64Array;
  /** How often time has woken each thread since any call last returned. */
  readonly idleWakes: Float64Array;
  /** For each slot of each thread: the word that it waits on, or 0, or `WOKEN`. */
  readonly awaited: Float64Array;
  /** For each slot: when that wait began. */
  readonly since: Float64Array;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(4096)) {
    this.buffer = buffer;
    this.state = this.#take(At.Size);
    this.status = this.#take(THREADS);
    this.priority = this.#take(THREADS);
    this.id = this.#take(THREADS);
    this.openCalls = this.#take(THREADS);
    this.wakeAt = this.#take(THREADS);
    this.isWatchdog = this.#take(THREADS);
    this.idleWakes = this.#take(THREADS);
    this.awaited = this.#take(THREADS * SLOTS);
    this.since = this.#take(THREADS * SLOTS);
    this.turns = new Int32Array(buffer, this.#used * 8, THREADS);
  }

  #take(length: number): Float64Array {
    this.#used += length;
    return new Float64Array(this.buffer, (this.#used - length) * 8, length);
  }

  /** Zeroes all but `turns`. */
  clear(): void {
    new Float64Array(this.buffer, 0, this.#used).fill(0);
  }
}
