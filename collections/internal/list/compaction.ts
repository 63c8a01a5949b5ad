// Removes any number of spans from a row of words in one pass. The removed words so far form one
// gap, which each shift moves up to the next span. After a death the next holder of the latch
// closes the gap, so the spans that were reached are gone, and the others stay.

import type { Memory } from "../memory/memory.ts";
import { NO_MOVE, type Shift } from "./shift.ts";

// Words:
//   GAP      how many words have been removed; 0 between calls
//   GAP_END  the word after the gap
//   END      the word after the row
//   COUNTER  the word to subtract GAP from, in which the row's owner keeps its length or end
const GAP = 0;
const GAP_END = 1;
const END = 2;
const COUNTER = 3;

/** The words that it needs. */
export const COMPACTION_WORDS = 4;

/** The record of a compaction, in the words from `at` on. It shares a latch with `shift`. */
export class Compaction {
  readonly #memory: Memory;
  readonly #shift: Shift;
  readonly #at: number;

  constructor(memory: Memory, shift: Shift, at: number) {
    this.#memory = memory;
    this.#shift = shift;
    this.#at = at;
  }

  /**
   * Starts on the row that stops before `end`, and whose length or end is in the word `counter`.
   */
  begin({ end, counter }: { end: number; counter: number }): void {
    this.#memory.words[this.#at + END] = end;
    this.#memory.words[this.#at + COUNTER] = counter;
  }

  /** Removes the words from `start` up to `end`, which lie above all that it has removed. */
  remove(start: number, end: number): void {
    const { words } = this.#memory, at = this.#at, gap = words[at + GAP];
    const move = gap === 0 ? NO_MOVE : { start: words[at + GAP_END], end: start, by: -gap };
    this.#shift.run(move, [at + GAP_END, end], [at + GAP, gap + end - start]);
  }

  /** Completes any shift, and closes the gap, if there is one. */
  finish(): void {
    this.#shift.finish();
    const { words } = this.#memory, at = this.#at;
    const gap = words[at + GAP], counter = words[at + COUNTER];
    if (gap === 0) return;
    this.#shift.run(
      { start: words[at + GAP_END], end: words[at + END], by: -gap },
      [counter, words[counter] - gap],
      [at + GAP, 0],
    );
  }
}
