// Records, last in, first out: the whole of a stack, and one thread's part of a bag.
//
// The top is claimed with one compare-and-swap, as each end of a ring is. The claimant copies its
// records, and commits with one write of TOP. No thread acts on a top that it read before its latch,
// so there is no ABA. The rest follows from TOP, and is worked out again after a death.
//
// Records lie side by side in chunks, which are blocks of the heap, so growth copies nothing. Each is
// followed by its length, unless the width is fixed. No chunk in the chain is empty.

import { type Handle, Latch } from "@interlock/sync/internal";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import type { Heap } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import type { Memory } from "../memory/memory.ts";
import { Shift } from "../list/shift.ts";

// Words:
//   LATCH  a latch
//   TOP    the word after the last record, or 0
//   CHUNK    the highest chunk, or 0
//   COUNT  of records
//   SPARE  an empty chunk, kept so that going up and down stays away from the heap, or 0
//   PLAN   1 + what TOP becomes if a take from several stacks is decided, or 0
//   SHIFT  the note of a removal from the middle
const LATCH = 0;
const TOP = 1;
const CHUNK = 2;
const COUNT = 3;
const SPARE = 4;
const PLAN = 5;
const SHIFT = 6;

/** The words that a stack needs. */
export const STACK_WORDS = 16;

// Words of a chunk:
//   BELOW   the next chunk down, or 0
//   END     the word after its room
//   FILLED  the word after its last record, while there is a chunk above it
const BELOW = 0;
const END = 1;
const FILLED = 2;
const RECORDS = 3;

const SMALLEST_CHUNK = 256;
const LARGEST_CHUNK = 4096;
/** Left unused after a large chunk, so that two threads' chunks share no cache line. */
const PADDING = 16;

/** What the stacks of one collection have in common. */
export interface StackContext {
  handle: Handle;
  memory: Memory;
  heap: Heap;
  /** The words in each record, or 0 if that varies. */
  width: number;
  /** Whether the plans are to be carried out, for a context that makes any. */
  isDecided?(): boolean;
}

/** Where a stack would end without its highest `count` records. */
export interface Cut {
  top: number;
  count: number;
}

/** Every method needs `latch` to be held. */
export class SegmentedStack {
  readonly latch: Latch;
  readonly #context: StackContext;
  readonly #memory: Memory;
  readonly #width: number;
  readonly #at: number;
  readonly #shift: Shift;
  readonly #largestChunk: number;

  /** A stack in zeroed memory needs no setting up. */
  constructor(context: StackContext, at: number) {
    const { handle, memory } = this.#context = context;
    this.#memory = memory;
    this.#width = context.width;
    this.#at = at;
    this.#shift = new Shift(memory, at + SHIFT);
    this.#largestChunk = Math.min(memory.limit >>> 4, LARGEST_CHUNK);
    const repair = (): void => this.#repair();
    this.latch = new Latch(handle, { words: memory.words, index: at + LATCH, repair });
  }

  /** How many records it holds. */
  get size(): number {
    return this.#memory.words[this.#at + COUNT];
  }

  /** Whether `length` words of records would fit if the whole heap were free. */
  couldHold(length: number): boolean {
    return this.#context.heap.couldHold(RECORDS + length);
  }

  /** Adds a buffer of records, the last on top. False if there is no memory for them. */
  put({ words: source, length, tag: count }: WordBuffer): boolean {
    if (count === 0) return true;
    const at = this.#at;
    let words = this.#memory.current(), top = words[at + TOP];
    if (top === 0 || top + length > words[words[at + CHUNK] + END]) {
      if ((top = this.#addChunk(length)) === 0) return false;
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

  /** Copies up to `max` records onto a buffer, if there is one, from the top down. They stay. */
  read(target: WordBuffer | undefined, max: number): Cut {
    const words = this.#memory.current(), width = this.#width;
    const count = Math.min(max, words[this.#at + COUNT]);
    let chunk = words[this.#at + CHUNK], top = words[this.#at + TOP];
    for (let i = 0; i < count; i++) {
      const length = width || words[--top];
      top -= length;
      if (width === 0) target?.write(length);
      target?.append(words, top, length);
      if (top === chunk + RECORDS) top = (chunk = words[chunk + BELOW]) && words[chunk + FILLED];
    }
    return { top, count };
  }

  /** Notes a cut, which happens if this thread dies once the context has decided. */
  plan({ top }: Cut): void {
    this.#memory.words[this.#at + PLAN] = top + 1;
  }

  /** Removes the records that were read. */
  cut({ top, count }: Cut): void {
    const { words } = this.#memory, at = this.#at;
    words[at + TOP] = top;
    words[at + PLAN] = 0;
    words[at + COUNT] -= count;
    this.#dropEmptyChunks();
  }

  /** Whether a record matches. With `remove`, the highest that does goes. */
  find(matches: Matcher, { remove }: { remove: boolean }): boolean {
    const words = this.#memory.current(), width = this.#width;
    let link = this.#at + CHUNK, filled = this.#at + TOP;
    for (
      let chunk;
      (chunk = words[link]) !== 0;
      link = chunk + BELOW, filled = words[link] + FILLED
    ) {
      for (let end = words[filled], start; end > chunk + RECORDS; end = start) {
        const length = width || words[end - 1];
        start = end - (width || length + 1);
        if (!matches(words, start, length)) continue;
        if (remove) this.#remove({ link, filled, start, end });
        return true;
      }
    }
    return false;
  }

  /** Gives the spare chunk back to the heap. */
  dropSpare(): void {
    const { words } = this.#memory, spare = words[this.#at + SPARE];
    words[this.#at + SPARE] = 0;
    if (spare !== 0) this.#context.heap.free(spare);
  }

  /** `link` is the word that names the record's chunk, and `filled` the one with that chunk's top. */
  #remove({ link, filled, start, end }: Record<"link" | "filled" | "start" | "end", number>): void {
    const { words } = this.#memory, chunk = words[link], top = words[filled];
    if (start > chunk + RECORDS || end < top) {
      this.#shift.run({ start: end, end: top, by: start - end }, [filled, top + start - end]);
    } else if (link === this.#at + CHUNK) return this.cut(this.read(undefined, 1));
    else {
      words[link] = words[chunk + BELOW];
      this.#context.heap.free(chunk);
    }
    words[this.#at + COUNT]--;
  }

  /** Puts a chunk with room for `length` words on top, and gives where that room starts, or 0. */
  #addChunk(length: number): number {
    const at = this.#at;
    let { words } = this.#memory, chunk = words[at + SPARE];
    const below = words[at + CHUNK];
    if (chunk !== 0 && chunk + RECORDS + length <= words[chunk + END]) words[at + SPARE] = 0;
    else {
      this.dropSpare();
      chunk = this.#allocate(length, below && words[below + END] - below);
      if (chunk === 0) return 0;
      words = this.#memory.words;
    }
    if (below !== 0) words[below + FILLED] = words[at + TOP];
    words[chunk + BELOW] = below;
    words[at + CHUNK] = chunk;
    return chunk + RECORDS;
  }

  /** Chunks double, and hold a whole number of such puts. Near the limit they get what is left. */
  #allocate(length: number, previous: number): number {
    const wanted = Math.min(Math.max(previous * 2, SMALLEST_CHUNK), this.#largestChunk);
    for (let puts = Math.floor(wanted / length) || 1; puts > 0; puts >>>= 1) {
      const size = RECORDS + puts * length;
      const isPadded = puts > 1 && size > SMALLEST_CHUNK / 2;
      const chunk = this.#context.heap.allocate(size + (isPadded ? PADDING : 0));
      if (chunk === 0) continue;
      this.#memory.words[chunk + END] = chunk + size;
      return chunk;
    }
    return 0;
  }

  #dropEmptyChunks(): void {
    const { words } = this.#memory, at = this.#at, top = words[at + TOP];
    for (
      let chunk;
      (chunk = words[at + CHUNK]) !== 0 && !(chunk < top && top <= words[chunk + END]);
    ) {
      words[at + CHUNK] = words[chunk + BELOW];
      const spare = words[at + SPARE], room = words[chunk + END] - chunk - RECORDS;
      const isBetter = spare === 0 || room > words[spare + END] - spare - RECORDS;
      if (isBetter && room <= this.#largestChunk) {
        this.dropSpare();
        words[at + SPARE] = chunk;
      } else this.#context.heap.free(chunk);
    }
  }

  #repair(): void {
    const words = this.#memory.current(), at = this.#at;
    this.#shift.finish();
    if (words[at + PLAN] !== 0 && this.#context.isDecided?.()) {
      words[at + TOP] = words[at + PLAN] - 1;
    }
    words[at + PLAN] = 0;
    this.#dropEmptyChunks();
    words[at + COUNT] = 0;
    this.find(() => (words[at + COUNT]++, false), { remove: false });
  }
}
