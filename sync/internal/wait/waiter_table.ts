import { InvalidOperationError } from "../../errors.ts";
import { isDead, self } from "../shared/thread_registry.ts";

/** How many threads can wait in one table, or read under one lock, at the same moment. */
export const THREADS_PER_OBJECT = 256;

/** What the thread after those gets. */
export function tooManyThreads(kind: string): InvalidOperationError {
  return new InvalidOperationError(
    `Cannot use the ${kind}: ${THREADS_PER_OBJECT} threads are using it, which is the most at once`,
  );
}

// Word 0 is the end of the rows in use. A row is free while its count is 0, and each change takes
// effect in one write, so a thread that dies here leaves nothing to repair but its own row.
const END = 0;
const FIRST = 1;
const THREAD = 0;
const COUNT = 1;
const STATUS = 2;
const ROW = 3;

/** The size of a table. */
export const WAITER_TABLE_WORDS: number = FIRST + THREADS_PER_OBJECT * ROW;

/**
 * Counts waiters by thread, so that a dead thread's can be removed. Each thread also has a
 * status, a number of the owner's choice that starts as 0. Use it only under the owner's latch.
 */
export class WaiterTable {
  readonly #kind: string;
  readonly #words: Int32Array;

  /** The table at the start of `words`, in an object of this `kind`. */
  constructor(kind: string, words: Int32Array) {
    this.#kind = kind;
    this.#words = words;
  }

  /** Whether no one waits. */
  get isEmpty(): boolean {
    return this.#words[END] === 0;
  }

  /** The waiters of all threads. */
  get size(): number {
    let size = 0;
    for (let row = FIRST; row < this.#words[END]; row += ROW) size += this.#words[row + COUNT];
    return size;
  }

  /** This thread's status, if it has a waiter. */
  get status(): number | undefined {
    const row = this.#find(THREAD, self.id);
    return row === undefined ? undefined : this.#words[row + STATUS];
  }

  set status(status: number) {
    const row = this.#find(THREAD, self.id);
    if (row !== undefined) this.#words[row + STATUS] = status;
  }

  /** Adds a waiter of this thread. */
  enter(): void {
    this.#words[(this.#find(THREAD, self.id) ?? this.#claim()) + COUNT]++;
  }

  /** Removes a waiter of this thread. */
  leave(): void {
    const row = this.#find(THREAD, self.id);
    if (row !== undefined) this.#words[row + COUNT]--;
    this.#shrink();
  }

  /** Whether any thread has this status. */
  has(status: number): boolean {
    return this.#find(STATUS, status) !== undefined;
  }

  /** Moves all threads that have one status to another. */
  promote(from: number, to: number): void {
    for (let row = FIRST; row < this.#words[END]; row += ROW) {
      if (this.#words[row + STATUS] === from) this.#words[row + STATUS] = to;
    }
  }

  /** Removes the waiters of dead threads. */
  dropDead(): void {
    for (let row = FIRST; row < this.#words[END]; row += ROW) {
      if (isDead(this.#words[row + THREAD])) this.#words[row + COUNT] = 0;
    }
    this.#shrink();
  }

  #find(field: number, value: number): number | undefined {
    const words = this.#words;
    for (let row = FIRST; row < words[END]; row += ROW) {
      if (words[row + field] === value && words[row + COUNT] > 0) return row;
    }
  }

  #claim(): number {
    const words = this.#words;
    let row = FIRST;
    while (row < words[END] && words[row + COUNT] > 0) row += ROW;
    if (row === WAITER_TABLE_WORDS) throw tooManyThreads(this.#kind);
    words[row + THREAD] = self.id;
    words[row + STATUS] = 0;
    words[END] = Math.max(words[END], row + ROW);
    return row;
  }

  #shrink(): void {
    let end = this.#words[END];
    while (end > FIRST && this.#words[end - ROW + COUNT] === 0) end -= ROW;
    this.#words[END] = end > FIRST ? end : 0;
  }
}
