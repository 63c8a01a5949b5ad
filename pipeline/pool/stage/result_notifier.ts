import { park, startTimer } from "@interlock/sync/internal";
import type { Job } from "../job.ts";

/** How long results may gather while their workers have more to do, in milliseconds. */
const SHORTEST_DELAY = 2;
const LONGEST_DELAY = 16;

/** What a notifier needs of a run. */
export interface Sleeper {
  readonly scheduler: { wake(): void };
  fail(reason: unknown): void;
}

/**
 * Wakes a run when its workers have results. Waking for each one would take a good part of a core
 * from them, so after a wake-up there is a coalescing delay, in which the run hears only of workers
 * that have run dry or have many results waiting. The delay doubles while each one ends with results.
 */
export class ResultNotifier {
  readonly #job: Job;
  readonly #run: Sleeper;
  readonly #hasResults: () => boolean;
  #cancelDelay: (() => void) | undefined;
  #delay = SHORTEST_DELAY;
  #isClosed = false;

  constructor(job: Job, run: Sleeper, hasResults: () => boolean) {
    this.#job = job;
    this.#run = run;
    this.#hasResults = hasResults;
    // One wait for the whole run, which is much cheaper than one for each wake-up.
    const attempt = (): true | undefined => {
      if (this.#isClosed) return true;
      this.#look();
    };
    park({ name: "pipeline", futex: job.events, attempt })
      .catch((error) => this.#isClosed || run.fail(error));
  }

  /** Makes sure that the next result will wake the run. */
  watch(): void {
    if (this.#cancelDelay === undefined) this.#look();
  }

  close(): void {
    this.#isClosed = true;
    this.#job.events.notify();
    this.#cancelDelay?.();
  }

  #look(): void {
    // On waking too: a worker may have used up the request on a result that was already read.
    if (this.#cancelDelay === undefined) this.#job.wantNextResult();
    if (!this.#hasResults()) return;
    this.#run.scheduler.wake();
    this.#cancelDelay ??= startTimer(this.#delay, () => {
      this.#delay = this.#hasResults() ? Math.min(this.#delay * 2, LONGEST_DELAY) : SHORTEST_DELAY;
      this.#cancelDelay = undefined;
      this.#run.scheduler.wake();
    });
  }
}
