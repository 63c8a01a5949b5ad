// A redo log for one change: a move of words within a collection, and then a few writes. Should the
// thread die, the next holder of the latch finishes it. `copyWithin` would not tell how far it got.

import type { Memory } from "../memory/memory.ts";

// Words:
//   NEXT    the next word to be overwritten, or 0 while no change is noted
//   STOP    the value of NEXT at which the move is complete
//   OFFSET  how far from each word its new value lies
//   LAST    the word after the last of WRITES
//   WRITES  pairs of an index and a value, which are written after the move
const NEXT = 0;
const STOP = 1;
const OFFSET = 2;
const LAST = 3;
const WRITES = 4;

/** The words that it needs for changes of up to so many writes. */
export function shiftWords(writes: number): number {
  return WRITES + 2 * writes;
}

/** The words that it needs for changes of up to two writes. */
export const SHIFT_WORDS = WRITES + 4;

/** A word's index, and its new value. */
export type Write = readonly [index: number, value: number];

/** The words from `start` up to `end`, and how far they go. */
interface Move {
  start: number;
  end: number;
  by: number;
}

/** For a change that consists of its writes alone. */
export const NO_MOVE: Move = { start: 1, end: 1, by: 1 };

/** The log, in the words from `at` on. One latch must cover it and all that it changes. */
export class Shift {
  readonly #memory: Memory;
  readonly #at: number;

  constructor(memory: Memory, at: number) {
    this.#memory = memory;
    this.#at = at;
  }

  /** Moves the words from `start` up to `end` by `by`, and then makes the writes, in order. */
  run(move: Move, ...writes: Write[]): void {
    for (let i = 0; i < writes.length; i++) this.#noteWrite(i, writes[i][0], writes[i][1]);
    this.#commit(move, writes.length);
  }

  /** Writes the first `count` words of `source` from word `to` on, as one change. */
  copy(source: Int32Array, to: number, count: number): void {
    for (let i = 0; i < count; i++) this.#noteWrite(i, to + i, source[i]);
    this.#commit(NO_MOVE, count);
  }

  /**
   * Completes the change that is noted, if any. Each step can be repeated until the next is noted.
   */
  finish(): void {
    const words = this.#memory.current(), at = this.#at;
    const stop = words[at + STOP], offset = words[at + OFFSET], step = Math.sign(offset);
    let next = words[at + NEXT];
    if (next === 0) return;
    while (next !== stop) {
      words[next] = words[next + offset];
      words[at + NEXT] = next += step;
    }
    for (let pair = at + WRITES; pair < words[at + LAST]; pair += 2) {
      words[words[pair]] = words[pair + 1];
    }
    words[at + NEXT] = 0;
  }

  #noteWrite(position: number, index: number, value: number): void {
    const { words } = this.#memory, pair = this.#at + WRITES + 2 * position;
    words[pair] = index;
    words[pair + 1] = value;
  }

  #commit({ start, end, by }: Move, writes: number): void {
    const { words } = this.#memory, at = this.#at;
    words[at + LAST] = at + WRITES + 2 * writes;
    words[at + OFFSET] = -by;
    words[at + STOP] = (by < 0 ? end : start - 1) + by;
    words[at + NEXT] = (by < 0 ? start : end - 1) + by;
    this.finish();
  }
}
