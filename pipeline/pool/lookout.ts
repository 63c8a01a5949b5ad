import { park, startTimer } from "@interlock/sync/internal";
import type { Lane } from "./lane.ts";

/** How long results may gather while their workers have more to do, in milliseconds. */
const SHORTEST_LULL = 2;
const LONGEST_LULL = 16;

/** What a lookout needs of a run. */
interface Sleeper {
  readonly scheduler: { wake(): void };
  fail(reason: unknown): void;
}

/**
 * Wakes a run when its workers have results. Waking for each one would take a good part of a core
 * from them, so after a wake-up there is a lull, in which it hears only of workers that have run dry
 * or have many results waiting. Lulls double while each one ends with results.
 */
export class Lookout {
  readonly #lane: Lane;
  readonly #run: Sleeper;
  readonly #hasNews: () => boolean;
  readonly #closing = new AbortController();
  #endLull: (() => void) | undefined;
  #lull = SHORTEST_LULL;

  constructor(lane: Lane, run: Sleeper, hasNews: () => boolean) {
    this.#lane = lane;
    this.#run = run;
    this.#hasNews = hasNews;
    // One wait for the whole run, which is much cheaper than one for each wake-up.
    const { signal } = this.#closing;
    park({ name: "pipeline", futex: lane.news, attempt: () => void this.#look() }, { signal })
      .catch((error) => signal.aborted || run.fail(error));
  }

  /** Makes sure that the next result will wake the run. */
  watch(): void {
    if (this.#endLull === undefined) this.#look();
  }

  close(): void {
    this.#closing.abort(null);
    this.#endLull?.();
  }

  #look(): void {
    // On waking too: a worker may have used up the request on a result that was already read.
    if (this.#endLull === undefined) this.#lane.askForNews();
    if (!this.#hasNews()) return;
    this.#run.scheduler.wake();
    this.#endLull ??= startTimer(this.#lull, () => {
      this.#lull = this.#hasNews() ? Math.min(this.#lull * 2, LONGEST_LULL) : SHORTEST_LULL;
      this.#endLull = undefined;
      this.#run.scheduler.wake();
    });
  }
}
