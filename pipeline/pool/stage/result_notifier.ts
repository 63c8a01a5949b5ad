import { startTimer } from "@interlock/sync/internal";
import type { Job } from "../job.ts";

/** How long results may gather while their workers have more to do, in milliseconds. */
const SHORTEST_DELAY = 2;
const LONGEST_DELAY = 16;

/**
 * Wakes a run when its workers have results. Waking for each one would take a good part of a core
 * from them, so after a wake-up there is a coalescing delay, in which the run hears only of workers
 * that have run dry or have many results waiting. The delay doubles while each one ends with results.
 */
export class ResultNotifier {
  readonly #job: Job;
  readonly #wake: () => void;
  readonly #hasResults: () => boolean;
  #cancelDelay: (() => void) | undefined;
  #delay = SHORTEST_DELAY;

  constructor(job: Job, wake: () => void, hasResults: () => boolean) {
    this.#job = job;
    this.#wake = wake;
    this.#hasResults = hasResults;
  }

  /** Makes sure that the next result will wake the run. */
  watch(): void {
    if (this.#cancelDelay === undefined) this.poll();
  }

  close(): void {
    this.#cancelDelay?.();
  }

  /** Call it whenever the pool's thread is woken. */
  poll(): void {
    // On waking too: a worker may have used up the request on a result that was already read.
    if (this.#cancelDelay === undefined) this.#job.wantNextResult();
    if (!this.#hasResults()) return;
    this.#wake();
    this.#cancelDelay ??= startTimer(this.#delay, () => {
      this.#delay = this.#hasResults() ? Math.min(this.#delay * 2, LONGEST_DELAY) : SHORTEST_DELAY;
      this.#cancelDelay = undefined;
      this.#wake();
    });
  }
}
