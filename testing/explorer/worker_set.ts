// The main thread's end of a coordinator and its runners, which run one schedule at a time.

import { At, SchedulerMemory } from "./scheduler_memory.ts";
import type { ScheduleOptions } from "./runner.ts";
import type { Problem } from "./verdict.ts";

/** Schedules with consecutive seeds, of the scenario that `url` exports as `name`. */
export interface Job extends ScheduleOptions {
  url: string;
  name: string;
  firstSeed: number;
  count: number;
}

/** One schedule in words. */
export interface ScheduleReport {
  seed: number;
  problem: Problem | undefined;
  summary: string[];
  trace: string[];
}

/** What came of some schedules. */
export interface Report {
  schedules: number;
  steps: number;
  /** How many killed a thread inside a call. */
  kills: number;
  /** In how many a step threw under a latch. */
  throws: number;
  /** The first that went wrong, or the one that was traced. */
  story?: ScheduleReport;
}

/** What a coordinator can be asked. */
export type Request = { memory: SharedArrayBuffer; core: number } | { list: string } | { job: Job };

/** A worker set that takes no step for so many seconds is in a loop that makes no atomic call. */
const MOST_IDLE_SECONDS = 30;

/** Runs one request at a time. */
export class WorkerSet {
  readonly #memory = new SchedulerMemory();
  readonly #coordinator = new Worker(new URL("./coordinator_worker.ts", import.meta.url), {
    type: "module",
    name: "0",
  });
  readonly #ready: Promise<unknown>;
  /** It will never answer again. */
  isLost = false;
  /** How many it has been asked to run. */
  schedules = 0;

  constructor(core: number) {
    this.#ready = this.#ask({ memory: this.#memory.buffer, core });
  }

  /** The names of the scenarios that a module exports. */
  async list(url: string): Promise<string[]> {
    await this.#ready;
    return this.#ask({ list: url });
  }

  /** Runs schedules until one goes wrong. */
  async run(job: Job): Promise<Report> {
    this.schedules += job.count;
    await this.#ready;
    return this.#ask({ job });
  }

  /** Ends its threads. */
  close(): void {
    this.#coordinator.terminate();
  }

  #ask<T>(request: Request): Promise<T> {
    let watchdog: ReturnType<typeof setInterval>;
    return new Promise<T>((resolve, reject) => {
      watchdog = this.#watch(reject);
      this.#coordinator.onmessage = ({ data }) =>
        "error" in data ? reject(new Error(data.error)) : resolve(data.value);
      this.#coordinator.postMessage(request);
    }).finally(() => clearInterval(watchdog));
  }

  #watch(fail: (error: Error) => void): ReturnType<typeof setInterval> {
    const { state } = this.#memory;
    let last = "";
    let stillFor = 0;
    return setInterval(() => {
      const place = `step ${state[At.Steps]} of seed ${state[At.Seed]}`;
      stillFor = place === last ? stillFor + 1 : 0;
      last = place;
      if (stillFor < MOST_IDLE_SECONDS && !state[At.Broken]) return;
      this.isLost = true;
      const cause = state[At.Broken]
        ? "failed"
        : `has made no atomic call for ${MOST_IDLE_SECONDS} s`;
      fail(new Error(`Cannot get past ${place}: a thread ${cause}`));
    }, 1000);
  }
}
