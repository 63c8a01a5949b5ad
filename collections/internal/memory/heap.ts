// The allocator: blocks with boundary tags, merged when freed, on lists by size (after TLSF).
//
// A block starts with a header: its size in words << 2, AFTER_FREE and FREE. A free block goes on
// with the next and previous block on its list, and ends with its size. No two free blocks touch,
// and none touches TOP, beyond which nothing is in use.
//
// Each step changes the chain of headers with one write. So after a death the rest can be rebuilt
// from that chain, and at most the dead thread's one block is lost.

import { AbandonedError } from "@interlock/sync";
import { Latch, type Shared } from "@interlock/sync/internal";
import type { Memory } from "./memory.ts";

// Words from the heap's start:
//   LATCH   held for every change
//   TOP     the end of the last block, or 0 before the first
//   FILLED  a bit for each list that is not empty
//   LISTS   the first block of each list; the blocks follow
const LATCH = 0;
const TOP = 1;
const FILLED = 2;
const LISTS = 6;

const FREE = 1;
const AFTER_FREE = 2;
const NEXT = 1;
const PREVIOUS = 2;
const SMALLEST = 4;

/** A list for each size below 32 words, and four for each doubling above. */
function listOf(size: number): number {
  if (size < 32) return size;
  const log = 31 - Math.clz32(size);
  return 32 + (log - 5) * 4 + (size >>> (log - 2) & 3);
}

/** The most words that a heap needs before its first block. */
export const HEAP_WORDS = LISTS + 128;

/**
 * Hands out blocks of a collection's memory, from word `start` on. Any thread may call it.
 *
 * @internal
 */
export class Heap {
  readonly #memory: Memory;
  readonly #latch: Latch;
  readonly #start: number;
  readonly #firstBlock: number;

  /** A heap in zeroed memory needs no setting up. */
  constructor({ handle }: Shared, memory: Memory, start: number) {
    this.#memory = memory;
    this.#start = start;
    this.#firstBlock = start + LISTS + listOf(memory.limit) + 1;
    this.#latch = new Latch(handle, {
      words: memory.words,
      index: start + LATCH,
      repair: () => this.#rebuild(),
    });
  }

  /** Whether an empty heap would have room for `length` words. */
  couldHold(length: number): boolean {
    return this.#firstBlock + Math.max(length + 1, SMALLEST) <= this.#memory.limit;
  }

  /**
   * The index of `length` words, which are not zeroed, or 0 if there is no room. The memory may
   * grow, so read its `words` again.
   */
  allocate(length: number): number {
    if (!this.couldHold(length)) return 0;
    return this.#latch.call(this.#allocate, this, Math.max(length + 1, SMALLEST));
  }

  /**
   * Takes back what `allocate` returned. It follows a change that has happened, so it never
   * refuses.
   */
  free(index: number): void {
    try {
      this.#latch.call(this.#free, this, index);
    } catch (error) {
      // This thread killed the latch's holder, and has not yet seen it end. The block is lost.
      if (!(error instanceof AbandonedError)) throw error;
    }
  }

  #allocate(size: number): number {
    const words = this.#memory.current();
    const block = this.#reuse(words, size, 4) || this.#extend(size) ||
      this.#reuse(words, size, Infinity);
    return block && block + 1;
  }

  #free(index: number): void {
    const words = this.#memory.current();
    let block = index - 1;
    let end = block + (words[block] >>> 2);
    const top = words[this.#start + TOP];
    if (end < top && words[end] & FREE) end += this.#unlist(words, end);
    if (words[block] & AFTER_FREE) block -= this.#unlist(words, block - words[block - 1]);
    if (end === top) words[this.#start + TOP] = block;
    else this.#list(words, block, end - block);
  }

  /** Takes a free block: one of the first few on the list for its size, or else any larger one. */
  #reuse(words: Int32Array, size: number, tries: number): number {
    const list = listOf(size);
    let block = words[this.#start + LISTS + list];
    while (block !== 0 && words[block] >>> 2 < size) block = --tries > 0 ? words[block + NEXT] : 0;
    block ||= this.#firstAbove(words, list);
    if (block === 0) return 0;
    const found = this.#unlist(words, block);
    if (found - size < SMALLEST) {
      words[block + found] &= ~AFTER_FREE;
      words[block] = found << 2;
    } else {
      this.#list(words, block + size, found - size);
      words[block] = size << 2;
    }
    return block;
  }

  #firstAbove(words: Int32Array, list: number): number {
    for (let group = (list + 1) >>> 5, mask = -1 << (list + 1); group < 4; group++, mask = -1) {
      const bits = words[this.#start + FILLED + group] & mask;
      if (bits !== 0) {
        return words[this.#start + LISTS + group * 32 + 31 - Math.clz32(bits & -bits)];
      }
    }
    return 0;
  }

  #extend(size: number): number {
    const block = this.#memory.words[this.#start + TOP] || this.#firstBlock;
    if (!this.#memory.ensure(block + size)) return 0;
    const { words } = this.#memory;
    words[block] = size << 2;
    words[this.#start + TOP] = block + size;
    return block;
  }

  #list(words: Int32Array, block: number, size: number): void {
    const list = listOf(size);
    const first = words[this.#start + LISTS + list];
    words[block] = size << 2 | FREE;
    words[block + NEXT] = first;
    words[block + PREVIOUS] = 0;
    words[block + size - 1] = size;
    words[block + size] |= AFTER_FREE;
    if (first !== 0) words[first + PREVIOUS] = block;
    words[this.#start + LISTS + list] = block;
    words[this.#start + FILLED + (list >>> 5)] |= 1 << list;
  }

  /** Takes a free block off its list, and returns its size. */
  #unlist(words: Int32Array, block: number): number {
    const size = words[block] >>> 2;
    const next = words[block + NEXT];
    const previous = words[block + PREVIOUS];
    if (next !== 0) words[next + PREVIOUS] = previous;
    if (previous !== 0) words[previous + NEXT] = next;
    else {
      const list = listOf(size);
      words[this.#start + LISTS + list] = next;
      if (next === 0) words[this.#start + FILLED + (list >>> 5)] &= ~(1 << list);
    }
    return size;
  }

  #rebuild(): void {
    const words = this.#memory.current();
    const top = words[this.#start + TOP];
    words.fill(0, this.#start + FILLED, this.#firstBlock);
    let gap = 0;
    for (let block = this.#firstBlock; block < top; block += words[block] >>> 2) {
      if (words[block] & FREE) gap ||= block;
      else {
        words[block] &= ~AFTER_FREE;
        if (gap !== 0) this.#list(words, gap, block - gap);
        gap = 0;
      }
    }
    if (gap !== 0) words[this.#start + TOP] = gap;
  }
}
