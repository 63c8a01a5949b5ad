// A ring with a list's latest edits, kept while a feed follows it. Use it under the list's latch.

import type { Heap } from "../memory/heap.ts";
import type { Memory } from "../memory/memory.ts";

// Words:
//   EDITS  how many there have been; it wraps
//   FEEDS  how many feeds follow the list
//   RING   a block of edits, each an index, a count removed and a count added; or 0
const EDITS = 0;
const FEEDS = 1;
const RING = 2;
const EDIT_WORDS = 3;

/** Keeps the ring within 48 KB. */
const MOST_EDITS = 4096;
/** The ring has at most one edit for so many words of `maxBytes`. */
const WORDS_PER_EDIT = 64;

export const EDIT_LOG_WORDS = 3;

/** `removed` items from `index` on were replaced by `added` others. */
export interface Edit {
  index: number;
  removed: number;
  added: number;
}

/** The log, in the words from `at` on. */
export class EditLog {
  readonly #memory: Memory;
  readonly #heap: Heap;
  readonly #at: number;
  readonly #length: number;

  constructor(memory: Memory, heap: Heap, at: number) {
    this.#memory = memory;
    this.#heap = heap;
    this.#at = at;
    this.#length = Math.min(2 ** Math.floor(Math.log2(memory.limit / WORDS_PER_EDIT)), MOST_EDITS);
  }

  /** A count of the edits so far, for `since`. */
  get count(): number {
    return this.#memory.words[this.#at + EDITS];
  }

  note(index: number, removed: number, added: number): void {
    const { words } = this.#memory, edits = words[this.#at + EDITS]++;
    if (words[this.#at + RING] === 0) return;
    const entry = this.#entry(edits);
    words[entry] = index;
    words[entry + 1] = removed;
    words[entry + 2] = added;
  }

  /** Makes every feed read the whole list, since the last edit may not have been logged. */
  overrun(): void {
    this.#memory.words[this.#at + EDITS] += this.#length + 1;
  }

  /** The edits since the count was `count`, in order, unless some are lost. */
  since(count: number): Edit[] | undefined {
    const words = this.#memory.current(), length = (this.count - count) >>> 0;
    if (length > (words[this.#at + RING] && this.#length)) return undefined;
    return Array.from({ length }, (_, i) => {
      const entry = this.#entry(count + i);
      return { index: words[entry], removed: words[entry + 1], added: words[entry + 2] };
    });
  }

  /** Counts a feed in or out. With no memory for the ring, every edit is lost. */
  countFeed(by: 1 | -1): void {
    const memory = this.#memory, at = this.#at;
    const feeds = memory.words[at + FEEDS] + by, old = memory.words[at + RING];
    if (by > 0 && old === 0) {
      const ring = this.#heap.allocate(this.#length * EDIT_WORDS);
      this.overrun();
      memory.words[at + RING] = ring;
    } else if (feeds === 0 && old !== 0) {
      memory.words[at + RING] = 0;
      this.#heap.free(old);
    }
    memory.words[at + FEEDS] = feeds;
  }

  #entry(edit: number): number {
    return this.#memory.words[this.#at + RING] + (edit & this.#length - 1) * EDIT_WORDS;
  }
}
