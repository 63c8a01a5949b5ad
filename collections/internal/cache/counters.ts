// A cache's statistics. Each thread counts on a cache line that few others use, so that counting a
// hit does not make readers contend.
//
// A line has a 64-bit count for each of HITS, MISSES and EVICTIONS.

import { self } from "@interlock/sync/internal";
import { floorToPowerOfTwo } from "../table/table_layout.ts";

export const HITS = 0;
export const MISSES = 1;
export const EVICTIONS = 2;

const LINE_WORDS = 16;
const COUNTS_PER_LINE = LINE_WORDS / 2;
/** Threads are numbered in the order of spawning, so this many share no line. */
const MOST_LINES = 64;
/** A small cache has fewer lines: they take at most this share of its memory. */
const MOST_SHARE = 1 / 32;

/** How many words to reserve in a cache of up to `limit` words. */
export function counterWords(limit: number): number {
  return Math.min(floorToPowerOfTwo(limit * MOST_SHARE / LINE_WORDS), MOST_LINES) * LINE_WORDS;
}

/** One view of the counts. */
export class Counters {
  readonly #counts: BigInt64Array;
  readonly #lineMask: number;

  /** The counts in `words`, which start a cache line and are as many as `counterWords` says. */
  constructor({ buffer, byteOffset, length }: Int32Array) {
    this.#counts = new BigInt64Array(buffer, byteOffset, length / 2);
    this.#lineMask = length / LINE_WORDS - 1;
  }

  increment(counter: number): void {
    Atomics.add(this.#counts, (self.id & this.#lineMask) * COUNTS_PER_LINE + counter, 1n);
  }

  /** The sum for all threads. */
  total(counter: number): number {
    let sum = 0;
    for (let i = counter; i < this.#counts.length; i += COUNTS_PER_LINE) {
      sum += Number(Atomics.load(this.#counts, i));
    }
    return sum;
  }
}
