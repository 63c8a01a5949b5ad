// Records, last in, first out: the whole of a stack, and one thread's part of a bag.
//
// One latch covers it. The holder copies its records, and commits with one write of TOP. The other
// words follow from TOP, and are worked out again after a death.
//
// Records lie side by side in chunks, which are blocks of the heap, so growth copies nothing. Each
// is followed by its length, unless the width is fixed. No chunk in the chain is empty.

import { type Handle, Latch } from "@interlock/sync/internal";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import type { Heap } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import type { Memory } from "../memory/memory.ts";
import { Compaction, COMPACTION_WORDS } from "../list/compaction.ts";
import { Shift, SHIFT_WORDS } from "../list/shift.ts";

// Words:
//   LATCH
//   TOP    the word after the last record, or 0
//   CHUNK  the highest chunk, or 0
//   COUNT  of records
//   SPARE  an empty chunk, kept so that going up and down stays away from the heap, or 0
//   PLAN   1 + what TOP becomes if a take from several stacks is decided, or 0
//   SHIFT and COMPACTION, for removals from the middle
const LATCH = 0;
const TOP = 1;
const CHUNK = 2;
const COUNT = 3;
const SPARE = 4;
const PLAN = 5;
const SHIFT = 6;
const COMPACTION = SHIFT + SHIFT_WORDS;

/** The words that a stack needs. */
export const STACK_WORDS: number = COMPACTION + COMPACTION_WORDS;

// Words of a chunk:
//   BELOW   the next chunk down, or 0
//   END     the word after its room
//   FILLED  the word after its last record, while there is a chunk above it
const BELOW = 0;
const END = 1;
const FILLED = 2;
const RECORDS = 3;

/** Chunks double between these sizes, in words: few visits to the heap, and little left unused. */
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

/** The words of one record, its length included. */
interface Span {
  start: number;
  end: number;
}

/** Every method but `lockAndPut` and `lockAndTake` needs `latch` to be held. */
export class SegmentedStack {
  readonly latch: Latch;
  readonly #context: StackContext;
  readonly #memory: Memory;
  readonly #width: number;
  readonly #at: number;
  readonly #compaction: Compaction;
  readonly #largestChunk: number;

  /** A stack in zeroed memory needs no setting up. */
  constructor(context: StackContext, at: number) {
    const { handle, memory } = this.#context = context;
    this.#memory = memory;
    this.#width = context.width;
    this.#at = at;
    this.#compaction = new Compaction(memory, new Shift(memory, at + SHIFT), at + COMPACTION);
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

  /** As `put`, but it takes the latch. */
  lockAndPut(source: Int32Array, length: number, count: number): boolean {
    return this.latch.call(this.put, this, source, length, count);
  }

  /** Takes the latch, reads up to `max` records, and cuts them unless `keep`. Returns how many. */
  lockAndTake(target: WordBuffer | undefined, max: number, keep: boolean): number {
    return this.latch.call(this.#take, this, target, max, keep);
  }

  /**
   * Adds `count` records of `length` words in all, the last on top. False if there is no memory.
   */
  put(source: Int32Array, length: number, count: number): boolean {
    if (count === 0) return true;
    const at = this.#at;
    let words = this.#memory.current(), top = words[at + TOP];
    if (top === 0 || top + length > words[words[at + CHUNK] + END]) {
      top = this.#addChunk(length);
      if (top === 0) return false;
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
      if (top > chunk + RECORDS) continue;
      chunk = words[chunk + BELOW];
      top = chunk && words[chunk + FILLED];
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

  /** How many records match, up to `max`. */
  count(matches: Matcher, max: number): number {
    const words = this.#memory.current();
    let count = 0;
    for (
      let link = this.#at + CHUNK;
      words[link] !== 0 && count < max;
      link = words[link] + BELOW
    ) {
      count += this.#matching(link, matches, max - count).length;
    }
    return count;
  }

  /** Removes the highest records that match, up to `max`, and returns how many. */
  remove(matches: Matcher, max: number): number {
    const words = this.#memory.current();
    let count = 0;
    for (let link = this.#at + CHUNK; words[link] !== 0 && count < max;) {
      const chunk = words[link], spans = this.#matching(link, matches, max - count);
      if (spans.length > 0) this.#removeSpans(link, spans);
      count += spans.length;
      if (words[link] === chunk) link = chunk + BELOW;
    }
    return count;
  }

  /** Returns the spare chunk to the heap. */
  dropSpare(): void {
    const { words } = this.#memory, spare = words[this.#at + SPARE];
    words[this.#at + SPARE] = 0;
    if (spare !== 0) this.#context.heap.free(spare);
  }

  #take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    const cut = this.read(target, max);
    if (!keep) this.cut(cut);
    return cut.count;
  }

  /** The word that holds the end of a chunk's records. `link` is the word that names the chunk. */
  #endWord(link: number): number {
    return link === this.#at + CHUNK ? this.#at + TOP : this.#memory.words[link] + FILLED;
  }

  /** Up to `max` of a chunk's records that match, from the top down. */
  #matching(link: number, matches: Matcher, max: number): Span[] {
    const { words } = this.#memory, width = this.#width, bottom = words[link] + RECORDS;
    const spans: Span[] = [];
    for (let end = words[this.#endWord(link)]; end > bottom && spans.length < max;) {
      const length = width || words[end - 1], start = end - (width || length + 1);
      if (matches(words, start, length)) spans.push({ start, end });
      end = start;
    }
    return spans;
  }

  #removeSpans(link: number, spans: Span[]): void {
    const { words } = this.#memory, chunk = words[link], counter = this.#endWord(link);
    const removedWords = spans.reduce((sum, { start, end }) => sum + end - start, 0);
    if (removedWords < words[counter] - chunk - RECORDS) {
      this.#compaction.begin({ end: words[counter], counter });
      for (const { start, end } of spans.reverse()) this.#compaction.remove(start, end);
      this.#compaction.finish();
    } else if (link === this.#at + CHUNK) return this.cut(this.read(undefined, spans.length));
    else {
      words[link] = words[chunk + BELOW];
      this.#context.heap.free(chunk);
    }
    words[this.#at + COUNT] -= spans.length;
  }

  /** Puts a chunk with room for `length` words on top, and returns where that room starts, or 0. */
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
    for (let chunk = words[at + CHUNK]; chunk !== 0; chunk = words[at + CHUNK]) {
      if (chunk < top && top <= words[chunk + END]) return;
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
    this.#compaction.finish();
    if (words[at + PLAN] !== 0 && this.#context.isDecided?.()) {
      words[at + TOP] = words[at + PLAN] - 1;
    }
    words[at + PLAN] = 0;
    this.#dropEmptyChunks();
    words[at + COUNT] = this.count(() => true, Infinity);
  }
}
