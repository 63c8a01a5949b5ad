import { startTimer } from "@interlock/sync/internal";
import { type PoolState, WorkerWord } from "../pool_state.ts";

/** How long an offer is left to a less loaded worker, in milliseconds. */
const PATIENCE = 4;
/** A worker leaves offers only to those with less than this share of its own load. */
const TOLERANCE = 0.8;

/**
 * Spreads async items. Starting one takes no time, so the first worker to wake would take them all,
 * and then do alone whatever they compute. A worker with items in flight therefore leaves an offer
 * to a less loaded one, but not for long, since that one may be stuck in a task.
 */
export class LoadBalancer {
  /** How many async items this worker has in flight. */
  load = 0;
  readonly #state: PoolState;
  readonly #worker: number;
  readonly #wake: () => void;
  /** For each worker that let an offer lie, its count of rounds then. It is ignored until that moves. */
  readonly #stuckAt = new Map<number, number>();
  /** Advances with each change of its load. */
  #changes = 0;
  #isTimerSet = false;
  #isOutOfPatience = false;

  constructor(state: PoolState, worker: number, wake: () => void) {
    this.#state = state;
    this.#worker = worker;
    this.#wake = wake;
  }

  /** Whether this worker should take an offer that it sees. If not, it will be woken. */
  mayTake(): boolean {
    if (this.load === 0 || this.#isOutOfPatience) return true;
    const other = this.#lessLoaded();
    if (other === undefined) return true;
    if (!this.#isTimerSet) this.#startWaitingFor(other);
    return false;
  }

  /** Call it inside the lease. */
  addLoad(amount: number): void {
    this.load += amount;
    this.#state.write(this.#worker, WorkerWord.load, this.load);
    this.#changes++;
    this.#isOutOfPatience = false;
  }

  /** The timer is never called off, since that would cost more than a quick item does. */
  #startWaitingFor(other: number): void {
    const changes = this.#changes;
    const rounds = this.#state.read(other, WorkerWord.rounds);
    this.#isTimerSet = true;
    startTimer(PATIENCE, () => {
      this.#isTimerSet = false;
      this.#isOutOfPatience = changes === this.#changes;
      this.#stuckAt.set(other, rounds);
      this.#wake();
    });
  }

  #lessLoaded(): number | undefined {
    const state = this.#state;
    for (let other = 0; other < state.size; other++) {
      if (state.read(other, WorkerWord.load) >= this.load * TOLERANCE) continue;
      if (state.read(other, WorkerWord.rounds) !== this.#stuckAt.get(other)) return other;
    }
    return undefined;
  }
}
