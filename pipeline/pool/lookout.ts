import { park, startTimer } from "@interlock/sync/internal";
import type { Run } from "../flow/run.ts";
import type { Lane } from "./lane.ts";

/** How long results may gather while their workers have more to do, in milliseconds. */
const LULL = 2;

/**
 * Wakes a run when its workers have results. Waking for each one would take a good part of a core
 * from them, so after a wake-up there is a lull, in which it hears only of workers that have run dry
 * or have many results waiting.
 */
export class Lookout {
  readonly #lane: Lane;
  readonly #run: Run;
  readonly #hasNews: () => boolean;
  #endLull: (() => void) | undefined;
  #isClosed = false;

  constructor(lane: Lane, run: Run, hasNews: () => boolean) {
    this.#lane = lane;
    this.#run = run;
    this.#hasNews = hasNews;
    // One wait for the whole run, which is much cheaper than one for each wake-up.
    const attempt = (): true | undefined => this.#isClosed || void this.#look();
    park({ name: "pipeline", cell: lane.news, attempt }).catch((error) => run.fail(error));
  }

  /** Makes sure that the next result will wake the run. */
  watch(): void {
    if (this.#endLull !== undefined) return;
    this.#lane.askForNews();
    this.#look();
  }

  close(): void {
    this.#isClosed = true;
    this.#endLull?.();
    this.#lane.news.pulse();
  }

  #look(): void {
    if (!this.#hasNews()) return;
    this.#run.pump.wake();
    this.#endLull ??= startTimer(LULL, () => {
      this.#endLull = undefined;
      this.#run.pump.wake();
    });
  }
}
