import {
  spawn,
  type StopOptions,
  type Thread,
  ThreadExitError,
  type WaitOptions,
  type WorkerEntry,
} from "@interlock/sync";
import { SERVE } from "@interlock/sync/internal";
import type { Board } from "./board.ts";
import { errand, type Request } from "./errand.ts";

/** After this many workers in a row have died of nothing else, the request itself is to blame. */
const MOST_DEATHS_ON_ARRIVAL = 5;

/** What to do when a worker dies before it answers. */
export interface Mourner {
  /** Whether a `ThreadExitError` is the worker's answer, and not the news of its death. */
  isAnswer?(): boolean;
  /** Whether the dead worker had got as far as reading the request. */
  hadArrived(): boolean;
  /** Called once the worker is sure to be dead. Tells whether to ask its replacement. */
  recover(error: ThreadExitError): boolean;
}

/**
 * A place for one worker. A worker that ends is replaced when there is next something for it to do.
 */
export class Seat {
  readonly #entry: WorkerEntry;
  #thread: Thread | undefined;
  #hiring: Promise<Thread> | undefined;

  constructor(entry: WorkerEntry, readonly board: Board, readonly number: number) {
    this.#entry = entry;
  }

  /** Whether a call would have to wait for a new worker, or for a stage's task. */
  get isSlow(): boolean {
    return this.#thread === undefined || this.board.isBusy(this.number);
  }

  /** Starts a worker, unless one is starting. */
  hire(options?: WaitOptions): Promise<Thread> {
    return this.#hiring ??= this.#spawn(options).finally(() => this.#hiring = undefined);
  }

  /** Gives the worker's answer, or `undefined` if it died and `mourner` wants no second try. */
  async ask(request: Request, mourner: Mourner): Promise<unknown> {
    for (let deathsOnArrival = 0;;) {
      const thread = this.#thread ?? await this.hire();
      try {
        return await thread[SERVE](null, ...request);
      } catch (error) {
        if (!(error instanceof ThreadExitError) || mourner.isAnswer?.()) throw error;
        await thread.exited;
        const isExplained = mourner.hadArrived() || this.board.isBusy(this.number);
        deathsOnArrival = isExplained ? 0 : deathsOnArrival + 1;
        if (!mourner.recover(error)) return;
        if (deathsOnArrival === MOST_DEATHS_ON_ARRIVAL) throw error;
      }
    }
  }

  /** Stops the worker, or the one that is starting. */
  async vacate(options?: StopOptions): Promise<void> {
    await this.#hiring?.catch(() => {});
    await this.#thread?.stop(options);
  }

  async #spawn(options: WaitOptions | undefined): Promise<Thread> {
    const thread = await spawn(this.#entry, { ...options, name: `pool worker ${this.number}` });
    try {
      await thread[SERVE](errand, ...["join", this.board, this.number] satisfies Request);
    } catch (cause) {
      thread.kill();
      if (!(cause instanceof TypeError)) throw cause;
      throw new TypeError(
        "Cannot start the pool: its worker cannot load the pool's loop, as in a bundle, " +
          'so import `expose` there from "@interlock/pipeline"',
        { cause },
      );
    }
    this.board.setBusy(this.number, false);
    thread.exited.then(() => this.#thread = undefined);
    return this.#thread = thread;
  }
}
