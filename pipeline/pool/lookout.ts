import { type Cell, park, startTimer } from "@interlock/sync/internal";
import type { Run } from "../flow/run.ts";
import type { Lane } from "./lane.ts";

/** How long results may gather while their workers have more to do, in milliseconds. */
const LULL = 2;

/**
 * Wakes a run when its workers have results. Waking for each one would take a good part of a core
 * from them, so after one wake-up it heeds only urgent news for a moment.
 */
export class Lookout {
  readonly #lane: Lane;
  readonly #run: Run;
  readonly #attempt: () => true | undefined;
  readonly #watched = new Set<Cell>();
  #endLull: (() => void) | undefined;
  #isClosed = false;

  constructor(lane: Lane, run: Run, hasNews: () => boolean) {
    this.#lane = lane;
    this.#run = run;
    this.#attempt = () => this.#isClosed || hasNews() || undefined;
  }

  /** Makes sure that the next results will wake the run. */
  watch(): void {
    this.#listen(this.#lane.urgent);
    if (this.#endLull === undefined) this.#listen(this.#lane.news);
  }

  close(): void {
    this.#isClosed = true;
    this.#endLull?.();
    for (const cell of this.#watched) cell.pulse();
  }

  #listen(cell: Cell): void {
    if (this.#watched.has(cell)) return;
    this.#watched.add(cell);
    park({ name: "pipeline", cell, attempt: this.#attempt }).then(() => {
      this.#watched.delete(cell);
      if (this.#isClosed) return;
      this.#endLull ??= startTimer(LULL, () => {
        this.#endLull = undefined;
        this.#run.pump.wake();
      });
      this.#run.pump.wake();
    }, (error) => this.#isClosed || this.#run.fail(error));
  }
}
