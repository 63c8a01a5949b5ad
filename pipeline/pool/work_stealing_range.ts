// Hands the positions 0, 1, 2, ... to workers, each once, up to a limit that may rise.
//
// A worker reserves a block at the common cursor, which is the only contended step, and then takes
// from its block one position at a time. Any worker that finds the cursor at the limit steals from
// the others' blocks. Thus no position waits behind a slow one, or is lost with a worker that only
// reserved it.
//
// Where a position only leads to a slot that must still be claimed, it may be handed out twice. A
// worker then publishes only now and then how far it has come in its block.

import type { Futex } from "@interlock/sync/internal";
import { floatsOf, LINE, type PoolState } from "./pool_state.ts";

// Words, a line for each:
//   LIMIT   64 bits: the positions below it are on offer
//   CURSOR  64 bits: the first that is in no block
//   a block for each worker:
//     TAKEN     how many positions were ever taken from its blocks; it wraps
//     RESERVED  how many were ever in them; only its worker writes this, and only when TAKEN equals it
//     END       a float: the position after the block's last, written before RESERVED
const LIMIT = 0;
const CURSOR = LINE / 2;
const BLOCKS = 2 * LINE;
const TAKEN = 0;
const RESERVED = 1;
const END = 2;

/** So many atomic calls are spared in a row, and so many positions a thief may try in vain. */
const MOST_UNPUBLISHED = 7;

/** How the positions of a range are handed out. */
export interface RangeRules {
  /** A worker steals before it reserves, so that workers that take turns get them in order. */
  keepsOrder: boolean;
  mayRepeat: boolean;
}

/** What `take` returns when no position is on offer. */
export const NO_POSITION = -1;

/** One thread's view of a range. A view takes for one worker only. */
export class WorkStealingRange {
  readonly #words: Int32Array;
  readonly #longs: BigInt64Array;
  readonly #floats: Float64Array;
  readonly #workers: number;
  readonly #events: Futex;
  readonly #keepsOrder: boolean;
  readonly #mostUnpublished: number;
  /** This worker's own block, as it last saw it. */
  #taken = 0;
  #reserved = 0;
  #end = 0;
  /** What this worker last saw or wrote in TAKEN. */
  #published = 0;

  /** A range at the start of `words`, which are zero at first. */
  constructor(
    words: Int32Array,
    { size, events }: PoolState,
    { keepsOrder, mayRepeat }: RangeRules,
  ) {
    this.#words = words;
    this.#longs = new BigInt64Array(words.buffer, words.byteOffset, BLOCKS / 2);
    this.#floats = floatsOf(words);
    this.#workers = size;
    this.#events = events;
    this.#keepsOrder = keepsOrder;
    this.#mostUnpublished = mayRepeat ? MOST_UNPUBLISHED : 0;
  }

  static wordsFor(workers: number): number {
    return BLOCKS + workers * LINE;
  }

  /** Whether any position is on offer outside the blocks. */
  get hasUnreserved(): boolean {
    return Atomics.load(this.#longs, CURSOR) < Atomics.load(this.#longs, LIMIT);
  }

  /** Whether `take` might return a position. */
  get hasOffer(): boolean {
    if (this.hasUnreserved) return true;
    for (let worker = 0; worker < this.#workers; worker++) {
      const block = BLOCKS + worker * LINE;
      const taken = Atomics.load(this.#words, block + TAKEN);
      if (taken !== Atomics.load(this.#words, block + RESERVED)) return true;
    }
    return false;
  }

  /** Raises the limit. The caller then wakes the workers. */
  offer(limit: number): void {
    Atomics.store(this.#longs, LIMIT, BigInt(limit));
  }

  /** Takes back all positions that are in no block. */
  withdraw(): void {
    Atomics.store(this.#longs, CURSOR, Atomics.load(this.#longs, LIMIT));
  }

  /** Returns a position from the worker's block, a new block of up to `size`, or another's block. */
  take(worker: number, size: number): number {
    const left = this.#reserved - this.#taken | 0;
    if (left > 0 && this.#tryTakeOwn(worker)) return this.#end - left;
    // Another has stolen from the block, or it was left by the last worker in this slot.
    this.#taken = this.#reserved;
    let position = this.#takeFrom(worker);
    if (position === NO_POSITION && this.#keepsOrder) position = this.#steal(worker);
    if (position === NO_POSITION) position = this.reserve(worker, size);
    return position === NO_POSITION ? this.#steal(worker) : position;
  }

  /** Reserves a new block, and returns its first position. A `size` of 1 leaves nothing to steal. */
  reserve(worker: number, size: number): number {
    for (;;) {
      const cursor = Atomics.load(this.#longs, CURSOR);
      const first = Number(cursor);
      const available = Number(Atomics.load(this.#longs, LIMIT)) - first;
      if (available <= 0) return NO_POSITION;
      // Smaller blocks near the limit would each wake the others, who can steal instead.
      const count = Math.min(size, available);
      const next = BigInt(first + count);
      if (Atomics.compareExchange(this.#longs, CURSOR, cursor, next) !== cursor) continue;
      if (count === 1) return first;
      const block = BLOCKS + worker * LINE;
      this.#taken = this.#published = Atomics.load(this.#words, block + TAKEN);
      this.#floats[(block + END) / 2] = this.#end = first + count;
      this.#reserved = this.#taken + count - 1 | 0;
      Atomics.store(this.#words, block + RESERVED, this.#reserved);
      // A worker that looked since the cursor moved saw nothing, and may have gone to sleep.
      this.#events.notify();
      return first;
    }
  }

  #steal(thief: number): number {
    let position = NO_POSITION;
    for (let i = 1; position === NO_POSITION && i < this.#workers; i++) {
      position = this.#takeFrom((thief + i) % this.#workers);
    }
    return position;
  }

  #tryTakeOwn(worker: number): boolean {
    const taken = this.#taken = this.#taken + 1 | 0;
    const published = this.#published;
    if (taken !== this.#reserved && (taken - published | 0) <= this.#mostUnpublished) return true;
    this.#published = taken;
    return this.#tryAdvance(BLOCKS + worker * LINE, published, taken);
  }

  #tryAdvance(block: number, from: number, to: number): boolean {
    return Atomics.compareExchange(this.#words, block + TAKEN, from, to) === from;
  }

  #takeFrom(worker: number): number {
    const block = BLOCKS + worker * LINE;
    for (;;) {
      const taken = Atomics.load(this.#words, block + TAKEN);
      const left = Atomics.load(this.#words, block + RESERVED) - taken | 0;
      if (left <= 0) return NO_POSITION;
      // If the swap succeeds, the block was not used up meanwhile, and so END was not rewritten.
      const end = this.#floats[(block + END) / 2];
      if (this.#tryAdvance(block, taken, taken + 1)) return end - left;
    }
  }
}
