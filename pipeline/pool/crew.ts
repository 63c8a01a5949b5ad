import {
  InvalidOperationError,
  type StopOptions,
  type ThreadExitError,
  type WaitOptions,
  type WorkerEntry,
} from "@interlock/sync";
import { type Deferred, deferred } from "@interlock/sync/internal";
import { Board } from "./board.ts";
import { Seat } from "./seat.ts";
import type { Work } from "./work.ts";
import type { Brief } from "./worker_loop.ts";

/**
 * A pool's workers, and the work that it has accepted.
 *
 * @internal
 */
export class Crew {
  readonly board: Board;
  readonly seats: Seat[];
  #accepted = 0;
  #closing: Deferred<void> | undefined;
  #nextSeat = 0;

  constructor(entry: WorkerEntry, readonly size: number) {
    this.board = new Board(size);
    this.seats = Array.from({ length: size }, (_, seat) => new Seat(entry, this.board, seat));
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  /** Starts all workers, or none. */
  async hire(options: WaitOptions): Promise<void> {
    try {
      await Promise.all(this.seats.map((seat) => seat.hire(options)));
    } catch (error) {
      await this.close().catch(() => {});
      throw error;
    }
  }

  /** Counts a piece of work, which `close` will wait for until `discharge`. */
  accept(): void {
    if (this.isClosed) throw new InvalidOperationError("Cannot start the work: the pool is closed");
    this.#accepted++;
  }

  discharge(): void {
    if (--this.#accepted === 0) this.#closing?.resolve();
  }

  /**
   * Shares out `concurrency` calls among the workers. Fixed shares need no counter that a dead
   * worker could leave wrong. Successive stages that need few workers get different ones.
   */
  quotas(concurrency: number): number[] {
    const quotas = this.seats.map(() => Math.floor(concurrency / this.size));
    for (let left = concurrency % this.size; left > 0; left--) {
      quotas[this.#nextSeat]++;
      this.#nextSeat = (this.#nextSeat + 1) % this.size;
    }
    return quotas;
  }

  /** Sets workers to `work`, and replaces any that die. Each promise is for one seat's leaving. */
  attend(
    work: Work,
    brief: Brief,
    onDeath: (seat: number, error: ThreadExitError) => void,
  ): Promise<unknown>[] {
    return this.seats.filter(({ number }) => work.settings.quotas[number] > 0).map((seat) =>
      seat.ask(["attend", work, brief], {
        hadArrived: () => work.takeArrival(seat.number),
        recover(error): boolean {
          onDeath(seat.number, error);
          return !work.isHalted;
        },
      })
    );
  }

  async close(options?: StopOptions): Promise<void> {
    this.#closing ??= deferred();
    if (this.#accepted > 0) await this.#closing.promise;
    await Promise.all(this.seats.map((seat) => seat.vacate(options)));
  }
}
