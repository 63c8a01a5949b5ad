// Deals the positions 0, 1, 2, ... to workers, each once, up to a limit that may rise.
//
// A worker takes a block from the common cursor, which is the only contended step, and then draws
// from its block one position at a time. So may any other worker that finds the cursor at the
// limit. Thus no position waits behind a slow one, or is lost with a worker that only fetched it.

import type { Futex } from "@interlock/sync/internal";
import { type Board, LINE } from "./board.ts";

// Words, a line for each:
//   LIMIT   64 bits: the positions below it are on offer
//   CURSOR  64 bits: the first that is in no block
//   a block for each worker:
//     DRAWN  how many positions were ever drawn from its blocks; it wraps
//     DEALT  how many were ever in them; only its worker writes this, and only when DRAWN equals it
//     END    a float: the position after the block's last, written before DEALT
const LIMIT = 0;
const CURSOR = LINE / 2;
const BLOCKS = 2 * LINE;
const DRAWN = 0;
const DEALT = 1;
const END = 2;

/** What `draw` gives when no position is on offer. */
export const NO_POSITION = -1;

/** One thread's view of a dealer. A view draws for one worker only. */
export class Dealer {
  readonly #words: Int32Array;
  readonly #longs: BigInt64Array;
  readonly #floats: Float64Array;
  readonly #workers: number;
  readonly #bell: Futex;
  /** This worker's own block, as it last saw it. */
  #drawn = 0;
  #dealt = 0;
  #end = 0;

  /** A dealer at the start of `words`, which are zero at first. */
  constructor(words: Int32Array, { size, bell }: Board) {
    const length = Dealer.wordsFor(size) / 2;
    this.#words = words;
    this.#longs = new BigInt64Array(words.buffer, words.byteOffset, length);
    this.#floats = new Float64Array(words.buffer, words.byteOffset, length);
    this.#workers = size;
    this.#bell = bell;
  }

  static wordsFor(workers: number): number {
    return BLOCKS + workers * LINE;
  }

  /** Whether `draw` might give a position. */
  get hasOffer(): boolean {
    if (Atomics.load(this.#longs, CURSOR) < Atomics.load(this.#longs, LIMIT)) return true;
    for (let seat = 0; seat < this.#workers; seat++) {
      const block = BLOCKS + seat * LINE;
      const drawn = Atomics.load(this.#words, block + DRAWN);
      if (drawn !== Atomics.load(this.#words, block + DEALT)) return true;
    }
    return false;
  }

  /** Raises the limit, and wakes idle workers. */
  offer(limit: number): void {
    Atomics.store(this.#longs, LIMIT, BigInt(limit));
    this.#bell.notify();
  }

  /** Gives a position from the worker's block, a new block of up to `size`, or another's block. */
  draw(seat: number, size: number): number {
    const drawn = this.#drawn;
    const left = this.#dealt - drawn | 0;
    if (left > 0 && this.#tryDraw(BLOCKS + seat * LINE, drawn)) {
      this.#drawn = drawn + 1 | 0;
      return this.#end - left;
    }
    // Another has drawn from the block, or it was left by the last worker in this seat.
    this.#drawn = this.#dealt;
    let position = this.#drawFrom(seat);
    if (position === NO_POSITION) position = this.#deal(seat, size);
    for (let i = 1; position === NO_POSITION && i < this.#workers; i++) {
      position = this.#drawFrom((seat + i) % this.#workers);
    }
    return position;
  }

  #tryDraw(block: number, drawn: number): boolean {
    return Atomics.compareExchange(this.#words, block + DRAWN, drawn, drawn + 1) === drawn;
  }

  #drawFrom(seat: number): number {
    const block = BLOCKS + seat * LINE;
    for (;;) {
      const drawn = Atomics.load(this.#words, block + DRAWN);
      const left = Atomics.load(this.#words, block + DEALT) - drawn | 0;
      if (left <= 0) return NO_POSITION;
      // If the swap succeeds, the block was not used up meanwhile, and so END was not rewritten.
      const end = this.#floats[(block + END) / 2];
      if (this.#tryDraw(block, drawn)) return end - left;
    }
  }

  /** Takes a new block, and gives its first position. */
  #deal(seat: number, size: number): number {
    for (;;) {
      const cursor = Atomics.load(this.#longs, CURSOR);
      const first = Number(cursor);
      const available = Number(Atomics.load(this.#longs, LIMIT)) - first;
      if (available <= 0) return NO_POSITION;
      const count = Math.min(size, Math.ceil(available / this.#workers));
      const next = BigInt(first + count);
      if (Atomics.compareExchange(this.#longs, CURSOR, cursor, next) !== cursor) continue;
      if (count === 1) return first;
      const block = BLOCKS + seat * LINE;
      this.#drawn = Atomics.load(this.#words, block + DRAWN);
      this.#floats[(block + END) / 2] = this.#end = first + count;
      Atomics.store(this.#words, block + DEALT, this.#dealt = this.#drawn + count - 1 | 0);
      // A worker that looked since the cursor moved saw nothing, and may have gone to sleep.
      this.#bell.notify();
      return first;
    }
  }
}
