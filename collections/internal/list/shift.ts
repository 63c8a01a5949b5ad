// Moves words within a collection so that the next holder of its latch can finish the job, should
// this one die. `copyWithin` would not tell how far it had come.

import type { Memory } from "../memory/memory.ts";

// Words:
//   NEXT    the next word to be overwritten, or 0 while nothing moves
//   STOP    the value of NEXT at which the move is complete
//   OFFSET  how far from each word its new value lies
//   WRITES  two pairs of an index and a value, which are written last
const NEXT = 0;
const STOP = 1;
const OFFSET = 2;
const WRITES = 3;

/** The words that it needs. */
export const SHIFT_WORDS = WRITES + 4;

/** A word's index, and its new value. */
type Write = readonly [index: number, value: number];

/** The note of a move, in the words from `at` on. One latch must cover it and all that it moves. */
export class Shift {
  readonly #memory: Memory;
  readonly #at: number;

  constructor(memory: Memory, at: number) {
    this.#memory = memory;
    this.#at = at;
  }

  /** Moves the words from `start` up to `end` by `by`, and then makes one or two writes. */
  run(
    { start, end, by }: { start: number; end: number; by: number },
    first: Write,
    second: Write = first,
  ): void {
    const { words } = this.#memory, at = this.#at;
    words[at + WRITES] = first[0];
    words[at + WRITES + 1] = first[1];
    words[at + WRITES + 2] = second[0];
    words[at + WRITES + 3] = second[1];
    words[at + OFFSET] = -by;
    words[at + STOP] = (by < 0 ? end : start - 1) + by;
    words[at + NEXT] = (by < 0 ? start : end - 1) + by;
    this.finish();
  }

  /** Completes the move that is noted, if any. Each step can be repeated until the next is noted. */
  finish(): void {
    const words = this.#memory.current(), at = this.#at;
    const stop = words[at + STOP], offset = words[at + OFFSET], step = Math.sign(offset);
    let next = words[at + NEXT];
    if (next === 0) return;
    while (next !== stop) {
      words[next] = words[next + offset];
      words[at + NEXT] = next += step;
    }
    words[words[at + WRITES]] = words[at + WRITES + 1];
    words[words[at + WRITES + 2]] = words[at + WRITES + 3];
    words[at + NEXT] = 0;
  }
}
