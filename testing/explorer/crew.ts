// The main thread's end of a crew: a director and its players, which run one schedule at a time.

import { At, Board } from "./board.ts";
import type { PlayOptions } from "./player.ts";
import type { Problem } from "./verdict.ts";

/** Schedules with consecutive seeds, of the scenario that `url` exports as `name`. */
export interface Job extends PlayOptions {
  url: string;
  name: string;
  firstSeed: number;
  count: number;
}

/** One schedule in words. */
export interface Story {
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
  /** The first that went wrong, or the one that was traced. */
  story?: Story;
}

/** What a director can be asked. */
export type Request = { board: SharedArrayBuffer; core: number } | { list: string } | { job: Job };

/** A crew that takes no step for so many seconds is in a loop that makes no atomic call. */
const PATIENCE = 30;

/** Runs one request at a time. */
export class Crew {
  readonly #board = new Board();
  readonly #director = new Worker(new URL("./director_worker.ts", import.meta.url), {
    type: "module",
    name: "0",
  });
  readonly #ready: Promise<unknown>;
  /** It will never answer again. */
  isLost = false;

  constructor(core: number) {
    this.#ready = this.#ask({ board: this.#board.buffer, core });
  }

  /** The names of the scenarios that a module exports. */
  async list(url: string): Promise<string[]> {
    await this.#ready;
    return this.#ask({ list: url });
  }

  /** Runs schedules until one goes wrong. */
  async run(job: Job): Promise<Report> {
    await this.#ready;
    return this.#ask({ job });
  }

  /** Ends its threads. */
  close(): void {
    this.#director.terminate();
  }

  #ask<T>(request: Request): Promise<T> {
    let watchdog: ReturnType<typeof setInterval>;
    return new Promise<T>((resolve, reject) => {
      watchdog = this.#watch(reject);
      this.#director.onmessage = ({ data }) =>
        "error" in data ? reject(new Error(data.error)) : resolve(data.value);
      this.#director.postMessage(request);
    }).finally(() => clearInterval(watchdog));
  }

  #watch(fail: (error: Error) => void): ReturnType<typeof setInterval> {
    const { state } = this.#board;
    let last = "";
    let stillFor = 0;
    return setInterval(() => {
      const place = `step ${state[At.Steps]} of seed ${state[At.Seed]}`;
      stillFor = place === last ? stillFor + 1 : 0;
      last = place;
      if (stillFor < PATIENCE && !state[At.Broken]) return;
      this.isLost = true;
      const cause = state[At.Broken] ? "failed" : `has made no atomic call for ${PATIENCE} s`;
      fail(new Error(`Cannot get past ${place}: a thread ${cause}`));
    }, 1000);
  }
}
