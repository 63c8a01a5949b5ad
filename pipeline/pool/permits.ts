// A job's `concurrency`, as that many permits. A worker holds one for each item that it has in
// flight, and marks it as its own, so the permits also tell whether a job is at rest and what a dead
// worker was doing. After a failed try a permit may pass to the pool's thread, which offers it again
// with the item still on it: so the item keeps its place, and any worker may make the next try.

import { floatsOf, LINE } from "./pool_state.ts";

// Words, after a line for RETRIES, which advances whenever a permit is offered with an item:
//   OWNER     FREE, 1 + a worker, WITH_POOL or RETRY
//   TRY       the id of the running try if it has a deadline, or else 0; whoever swaps it for 0,
//             the worker or the pool's thread, decides what becomes of the item and the permit
//   TICKET    a float: 1 + the ticket of its item, or 0
//   DEADLINE  a float, written before TRY
//   FINISHED  a float: how many items were finished under this permit
const RETRIES = 0;
/** The engine folds a module's own constants into its code, but not imported ones. */
const FIRST_PERMIT = LINE;
const OWNER = 0;
const TRY = 1;
const PERMIT_WORDS = 8;
// These count floats, of two words each.
const TICKET = 1;
const DEADLINE = 2;
const FINISHED = 3;

const FREE = 0;
const WITH_POOL = -1;
const RETRY = -2;

/** Up to this many permits have a cache line each. More are for async tasks, which are slower. */
const MOST_SPREAD = 64;

/** What `acquire` returns when all permits are held. */
export const NO_PERMIT = -1;
/** A ticket stands for an item from its claim until its end. This one stands for none. */
export const NO_TICKET = -1;

/** A try that has a deadline. */
export interface TimedTry {
  id: number;
  permit: number;
  deadline: number;
}

function strideFor(count: number): number {
  return count <= MOST_SPREAD ? LINE : PERMIT_WORDS;
}

/** One thread's view of a job's permits. */
export class Permits {
  readonly count: number;
  readonly #words: Int32Array;
  readonly #floats: Float64Array;
  readonly #stride: number;
  /** Where a search starts: the permit that this thread used last, which is in its cache. */
  #hint = 0;
  /** RETRIES, when this thread last found no permit with an item on it. */
  #retriesSeen = 0;

  constructor(words: Int32Array, count: number) {
    this.count = count;
    this.#words = words;
    this.#floats = floatsOf(words);
    this.#stride = strideFor(count);
  }

  static wordsFor(count: number): number {
    return LINE + count * strideFor(count);
  }

  get hasFree(): boolean {
    return this.#find(FREE) !== NO_PERMIT;
  }

  /** Whether a permit is on offer with an item to try again. */
  get hasRetry(): boolean {
    const retries = Atomics.load(this.#words, RETRIES);
    if (retries === this.#retriesSeen) return false;
    if (this.#find(RETRY) !== NO_PERMIT) return true;
    this.#retriesSeen = retries;
    return false;
  }

  /** Whether each permit was seen without a worker. */
  get isAtRest(): boolean {
    for (let permit = 0; permit < this.count; permit++) {
      if (this.workerOf(permit) >= 0) return false;
    }
    return true;
  }

  /** How many items were finished. Read it only when the job is at rest. */
  get finished(): number {
    let sum = 0;
    for (let permit = 0; permit < this.count; permit++) {
      sum += this.#floats[this.#floatsAt(permit) + FINISHED];
    }
    return sum;
  }

  /** The worker that holds a permit, or a negative number. */
  workerOf(permit: number): number {
    return Atomics.load(this.#words, this.#at(permit) + OWNER) - 1;
  }

  /** The workers that hold any permit. */
  holders(): Set<number> {
    const workers = new Set<number>();
    for (let permit = 0; permit < this.count; permit++) {
      const worker = this.workerOf(permit);
      if (worker >= 0) workers.add(worker);
    }
    return workers;
  }

  heldBy(worker: number): number[] {
    const held: number[] = [];
    for (let permit = 0; permit < this.count; permit++) {
      if (this.workerOf(permit) === worker) held.push(permit);
    }
    return held;
  }

  /** Takes a permit, and one with an item to try again if there is any. */
  acquire(worker: number): number {
    const permit = this.hasRetry ? this.#take(RETRY, worker) : NO_PERMIT;
    return permit === NO_PERMIT ? this.#take(FREE, worker) : permit;
  }

  release(permit: number): void {
    this.setTicket(permit, NO_TICKET);
    Atomics.store(this.#words, this.#at(permit) + OWNER, FREE);
    this.#hint = permit;
  }

  ticketOf(permit: number): number {
    return this.#floats[this.#floatsAt(permit) + TICKET] - 1;
  }

  setTicket(permit: number, ticket: number): void {
    this.#floats[this.#floatsAt(permit) + TICKET] = ticket + 1;
  }

  /** Counts the permit's item, and clears its ticket. */
  finish(permit: number): void {
    const first = this.#floatsAt(permit);
    this.#floats[first + FINISHED]++;
    this.#floats[first + TICKET] = 0;
  }

  /** Leaves a permit to the pool's thread, which may already have taken it and passed it on. */
  handOver(permit: number, worker: number): void {
    Atomics.compareExchange(this.#words, this.#at(permit) + OWNER, worker + 1, WITH_POOL);
  }

  /** For the pool's thread, once the permit's worker is sure to leave it alone. */
  takeOver(permit: number): void {
    Atomics.store(this.#words, this.#at(permit) + TRY, 0);
    Atomics.store(this.#words, this.#at(permit) + OWNER, WITH_POOL);
  }

  /** Offers a permit that was taken over, with an item. The caller then wakes the workers. */
  offerRetry(permit: number, ticket: number): void {
    this.setTicket(permit, ticket);
    Atomics.store(this.#words, this.#at(permit) + OWNER, RETRY);
    Atomics.add(this.#words, RETRIES, 1);
  }

  startTry({ id, permit, deadline }: TimedTry): void {
    this.#floats[this.#floatsAt(permit) + DEADLINE] = deadline;
    Atomics.store(this.#words, this.#at(permit) + TRY, id);
  }

  /** The permit's running try, if any. It may be torn, but then `endTry` is false. */
  tryOf(permit: number): TimedTry | undefined {
    const id = Atomics.load(this.#words, this.#at(permit) + TRY);
    if (id === 0) return undefined;
    return { id, permit, deadline: this.#floats[this.#floatsAt(permit) + DEADLINE] };
  }

  /** Whether this thread is the one that ends the try. */
  endTry({ id, permit }: TimedTry): boolean {
    return Atomics.compareExchange(this.#words, this.#at(permit) + TRY, id, 0) === id;
  }

  #at(permit: number): number {
    return FIRST_PERMIT + permit * this.#stride;
  }

  #floatsAt(permit: number): number {
    return this.#at(permit) >> 1;
  }

  #find(owner: number): number {
    for (let i = 0, permit = this.#hint; i < this.count; i++) {
      if (Atomics.load(this.#words, this.#at(permit) + OWNER) === owner) return permit;
      permit = permit + 1 === this.count ? 0 : permit + 1;
    }
    return NO_PERMIT;
  }

  #take(owner: number, worker: number): number {
    for (;;) {
      const permit = this.#find(owner);
      if (permit === NO_PERMIT) return permit;
      this.#hint = permit;
      const index = this.#at(permit) + OWNER;
      if (Atomics.compareExchange(this.#words, index, owner, worker + 1) === owner) return permit;
    }
  }
}
