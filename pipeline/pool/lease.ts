// Deno cannot stop a running worker, so a pool that gives up on one must keep it from ever writing
// to the pool's memory again. A worker is inside its lease while it runs the pool's own code, and
// outside while it runs a task or sleeps. Once the lease is revoked and the worker is outside, it
// cannot enter again, and the pool may treat all that it held as it treats a dead worker's.

import { type PoolState, WorkerWord } from "./pool_state.ts";

// The word:
//   bit 0      INSIDE
//   bit 1      REVOKED
//   bits 2-31  the generation, which is new for each worker in the slot
const INSIDE = 1;
const REVOKED = 2;
const GENERATION_SHIFT = 2;

/** Lets the worker of this generation enter, and no earlier one. */
export function grantLease(state: PoolState, worker: number, generation: number): void {
  state.write(worker, WorkerWord.lease, generation << GENERATION_SHIFT);
}

/** Lets the worker enter no more, and tells whether it is outside. If not, it soon will be. */
export function revokeLease(state: PoolState, worker: number): boolean {
  const index = state.indexOf(worker, WorkerWord.lease);
  return (Atomics.or(state.words, index, REVOKED) & INSIDE) === 0;
}

/** A worker's side of its lease. */
export class Lease {
  /** Whether `enter` has failed, as it always will from then on. */
  isLost = false;
  readonly #words: Int32Array;
  readonly #index: number;
  readonly #outside: number;
  readonly #isRevocable: boolean;

  /** A pool without `killAfter` revokes no lease, and passes no generation: then this is free. */
  constructor(state: PoolState, worker: number, generation: number | undefined) {
    this.#words = state.words;
    this.#index = state.indexOf(worker, WorkerWord.lease);
    this.#outside = (generation ?? 0) << GENERATION_SHIFT;
    this.#isRevocable = generation !== undefined;
  }

  enter(): boolean {
    if (!this.#isRevocable) return true;
    const outside = this.#outside;
    const seen = Atomics.compareExchange(this.#words, this.#index, outside, outside | INSIDE);
    this.isLost = seen !== outside;
    return !this.isLost;
  }

  leave(): void {
    if (this.#isRevocable && !this.isLost) Atomics.sub(this.#words, this.#index, INSIDE);
  }
}
