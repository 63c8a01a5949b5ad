// Records, last in, first out: the whole of a stack, and one thread's part of a bag.
//
// The top is claimed with one compare-and-swap, as each end of a ring is. The claimant copies its
// records, and commits with one write of TOP. No thread acts on a top that it read before its claim,
// so there is no ABA. The rest follows from TOP, and is worked out again after a death.
//
// Records lie side by side in runs, which are blocks of the heap, so growth copies nothing. Each is
// followed by its length, unless the width is fixed. No run in the chain is empty.

import { type Handle, Latch } from "@interlock/sync/internal";
import { copyWords, type Tape } from "../../codec/word_buffer.ts";
import type { Heap } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import type { Memory } from "../memory/memory.ts";
import { Shift } from "../list/shift.ts";

// Words:
//   CLAIM  a latch
//   TOP    the word after the last record, or 0
//   RUN    the highest run, or 0
//   COUNT  of records
//   SPARE  an empty run, kept so that going up and down stays away from the heap, or 0
//   PLAN   1 + what TOP becomes if a take from several piles is decided, or 0
//   SHIFT  the note of a removal from the middle
const CLAIM = 0;
const TOP = 1;
const RUN = 2;
const COUNT = 3;
const SPARE = 4;
const PLAN = 5;
const SHIFT = 6;

/** The words that a pile needs. */
export const PILE_WORDS = 16;

// Words of a run:
//   BELOW   the next run down, or 0
//   END     the word after its room
//   FILLED  the word after its last record, while there is a run above it
const BELOW = 0;
const END = 1;
const FILLED = 2;
const RECORDS = 3;

const SMALLEST_RUN = 256;
const LARGEST_RUN = 4096;
/** Left unused after a large run, so that two threads' runs share no cache line. */
const PADDING = 16;

/** What the piles of one collection have in common. */
export interface PileHome {
  handle: Handle;
  memory: Memory;
  heap: Heap;
  /** The words in each record, or 0 if that varies. */
  width: number;
  /** Whether the plans are to be carried out, for a home that makes any. */
  isDecided?(): boolean;
}

/** Where a pile would end without its highest `count` records. */
export interface Cut {
  top: number;
  count: number;
}

/** Every method needs `claim` to be held. */
export class Pile {
  readonly claim: Latch;
  readonly #home: PileHome;
  readonly #memory: Memory;
  readonly #width: number;
  readonly #at: number;
  readonly #shift: Shift;
  readonly #largestRun: number;

  /** A pile in zeroed memory needs no setting up. */
  constructor(home: PileHome, at: number) {
    const { handle, memory } = this.#home = home;
    this.#memory = memory;
    this.#width = home.width;
    this.#at = at;
    this.#shift = new Shift(memory, at + SHIFT);
    this.#largestRun = Math.min(memory.limit >>> 4, LARGEST_RUN);
    const repair = (): void => this.#repair();
    this.claim = new Latch(handle, { words: memory.words, index: at + CLAIM, repair });
  }

  /** How many records it holds. */
  get size(): number {
    return this.#memory.words[this.#at + COUNT];
  }

  /** Whether `length` words of records would fit if the whole heap were free. */
  couldHold(length: number): boolean {
    return this.#home.heap.couldHold(RECORDS + length);
  }

  /** Adds a tape of records, the last on top. False if there is no memory for them. */
  put({ words: source, length, tag: count }: Tape): boolean {
    if (count === 0) return true;
    const at = this.#at;
    let words = this.#memory.current(), top = words[at + TOP];
    if (top === 0 || top + length > words[words[at + RUN] + END]) {
      if ((top = this.#addRun(length)) === 0) return false;
      words = this.#memory.words;
    }
    if (this.#width > 0) copyWords(source, 0, words, top, length);
    else {
      for (let from = 0; from < length; from += source[from] + 1) {
        copyWords(source, from + 1, words, top + from, source[from]);
        words[top + from + source[from]] = source[from];
      }
    }
    words[at + TOP] = top + length;
    words[at + COUNT] += count;
    return true;
  }

  /** Copies up to `max` records onto a tape, if there is one, from the top down. They stay. */
  read(target: Tape | undefined, max: number): Cut {
    const words = this.#memory.current(), width = this.#width;
    const count = Math.min(max, words[this.#at + COUNT]);
    let run = words[this.#at + RUN], top = words[this.#at + TOP];
    for (let i = 0; i < count; i++) {
      const length = width || words[--top];
      top -= length;
      if (width === 0) target?.write(length);
      target?.append(words, top, length);
      if (top === run + RECORDS) top = (run = words[run + BELOW]) && words[run + FILLED];
    }
    return { top, count };
  }

  /** Notes a cut, which happens if this thread dies once the home has decided. */
  plan({ top }: Cut): void {
    this.#memory.words[this.#at + PLAN] = top + 1;
  }

  /** Removes the records that were read. */
  cut({ top, count }: Cut): void {
    const { words } = this.#memory, at = this.#at;
    words[at + TOP] = top;
    words[at + PLAN] = 0;
    words[at + COUNT] -= count;
    this.#dropEmptyRuns();
  }

  /** Whether a record matches. With `remove`, the highest that does goes. */
  find(matches: Matcher, { remove }: { remove: boolean }): boolean {
    const words = this.#memory.current(), width = this.#width;
    let link = this.#at + RUN, filled = this.#at + TOP;
    for (let run; (run = words[link]) !== 0; link = run + BELOW, filled = words[link] + FILLED) {
      for (let end = words[filled], start; end > run + RECORDS; end = start) {
        const length = width || words[end - 1];
        start = end - (width || length + 1);
        if (!matches(words, start, length)) continue;
        if (remove) this.#remove({ link, filled, start, end });
        return true;
      }
    }
    return false;
  }

  /** Gives the spare run back to the heap. */
  dropSpare(): void {
    const { words } = this.#memory, spare = words[this.#at + SPARE];
    words[this.#at + SPARE] = 0;
    if (spare !== 0) this.#home.heap.free(spare);
  }

  /** `link` is the word that names the record's run, and `filled` the one with that run's top. */
  #remove({ link, filled, start, end }: Record<"link" | "filled" | "start" | "end", number>): void {
    const { words } = this.#memory, run = words[link], top = words[filled];
    if (start > run + RECORDS || end < top) {
      this.#shift.run({ start: end, end: top, by: start - end }, [filled, top + start - end]);
    } else if (link === this.#at + RUN) return this.cut(this.read(undefined, 1));
    else {
      words[link] = words[run + BELOW];
      this.#home.heap.free(run);
    }
    words[this.#at + COUNT]--;
  }

  /** Puts a run with room for `length` words on top, and gives where that room starts, or 0. */
  #addRun(length: number): number {
    const at = this.#at;
    let { words } = this.#memory, run = words[at + SPARE];
    const below = words[at + RUN];
    if (run !== 0 && run + RECORDS + length <= words[run + END]) words[at + SPARE] = 0;
    else {
      this.dropSpare();
      run = this.#allocate(length, below && words[below + END] - below);
      if (run === 0) return 0;
      words = this.#memory.words;
    }
    if (below !== 0) words[below + FILLED] = words[at + TOP];
    words[run + BELOW] = below;
    words[at + RUN] = run;
    return run + RECORDS;
  }

  /** Runs double, and hold a whole number of such puts. Near the limit they get what is left. */
  #allocate(length: number, previous: number): number {
    const wanted = Math.min(Math.max(previous * 2, SMALLEST_RUN), this.#largestRun);
    for (let puts = Math.floor(wanted / length) || 1; puts > 0; puts >>>= 1) {
      const size = RECORDS + puts * length;
      const isPadded = puts > 1 && size > SMALLEST_RUN / 2;
      const run = this.#home.heap.allocate(size + (isPadded ? PADDING : 0));
      if (run === 0) continue;
      this.#memory.words[run + END] = run + size;
      return run;
    }
    return 0;
  }

  #dropEmptyRuns(): void {
    const { words } = this.#memory, at = this.#at, top = words[at + TOP];
    for (let run; (run = words[at + RUN]) !== 0 && !(run < top && top <= words[run + END]);) {
      words[at + RUN] = words[run + BELOW];
      const spare = words[at + SPARE], room = words[run + END] - run - RECORDS;
      const isBetter = spare === 0 || room > words[spare + END] - spare - RECORDS;
      if (isBetter && room <= this.#largestRun) {
        this.dropSpare();
        words[at + SPARE] = run;
      } else this.#home.heap.free(run);
    }
  }

  #repair(): void {
    const words = this.#memory.current(), at = this.#at;
    this.#shift.finish();
    if (words[at + PLAN] !== 0 && this.#home.isDecided?.()) words[at + TOP] = words[at + PLAN] - 1;
    words[at + PLAN] = 0;
    this.#dropEmptyRuns();
    words[at + COUNT] = 0;
    this.find(() => (words[at + COUNT]++, false), { remove: false });
  }
}
