// Counts words on one thread.
//
// Most of a plain count's time goes into making a string of every word, only to find it in a Map.
// This table hashes and compares a word's bytes in groups of four, and makes a string only to
// report a count.

import { WordSplitter } from "./words.ts";

const SLOT_BITS = 19;
const MAX_WORDS = 1 << (SLOT_BITS - 1);
const MAX_COUNT = 2 ** 31 - 1;
const SEED = Math.random() * 2 ** 30 | 0;
/** How many edges, two for each word, are worked on together. */
const BATCH = 512;
const SPACE = 0x20;

// The integers of a word's record:
//   COUNT
//   LENGTH  in bytes
//   GROUPS  its spelling
const COUNT = 0;
const LENGTH = 1;
const GROUPS = 2;

/** The four bytes from `at` on, with zeros for those from `end` on. */
function groupAt(text: DataView, at: number, end: number): number {
  return text.getInt32(at, true) & -1 >>> 32 - 8 * Math.min(end - at, 4);
}

function hashOf(text: DataView, start: number, end: number): number {
  let hash = SEED;
  for (let i = start; i < end; i += 4) {
    hash = Math.imul(hash ^ hash >>> 15 ^ groupAt(text, i, end), 0x9e37_79b1);
  }
  return hash;
}

function firstSlot(hash: number): number {
  return 2 * (hash >>> (32 - SLOT_BITS));
}

function recordSize(length: number): number {
  return GROUPS + (length + 3 >> 2);
}

/** Counts words privately, and passes the counts to `report` when it is full or flushed. */
export class Tally {
  readonly #report: (word: string, count: number) => void;
  readonly #splitter = new WordSplitter();
  /**
   * Open addressing. A slot is a hash, then where a record starts, or 0 if it is empty. The `fill`
   * maps each page once: a page that is first read and then written faults twice.
   */
  readonly #slots = new Int32Array(2 << SLOT_BITS).fill(0);
  /** One after another, from index 1 up to `#end`. */
  #records = new Int32Array(1 << 20);
  #end = 1;
  #size = 0;
  /** For each word of a batch, its hash and what the prefetch read. */
  readonly #batch = new Int32Array(BATCH);

  constructor(report: (word: string, count: number) => void) {
    this.#report = report;
  }

  add(utf8: Uint8Array): void {
    const edges = this.#splitter.split(utf8), { spellings } = this.#splitter;
    for (let i = 0; i < edges.length; i += BATCH) {
      this.#addBatch(spellings, edges.subarray(i, i + BATCH));
    }
  }

  flush(): void {
    const records = this.#records, words = this.#decodeAll();
    for (let at = 1, start = 0; at < this.#end; at += recordSize(records[at + LENGTH])) {
      const end = words.indexOf(" ", start);
      this.#report(words.slice(start, end), records[at + COUNT]);
      start = end + 1;
    }
    this.#size = 0;
    this.#end = 1;
    this.#slots.fill(0);
  }

  #addBatch(text: DataView, edges: Int32Array): void {
    const batch = this.#batch, slots = this.#slots, records = this.#records, { length } = edges;
    for (let i = 0; i < length; i += 2) batch[i] = hashOf(text, edges[i], edges[i + 1]);
    // A prefetch: these reads do not wait for each other, so their cache misses overlap.
    for (let i = 0; i < length; i += 2) batch[i + 1] = records[slots[firstSlot(batch[i]) + 1]];
    for (let i = 0; i < length; i += 2) this.#count(text, edges[i], edges[i + 1], batch[i]);
  }

  #count(text: DataView, start: number, end: number, hash: number): void {
    const slots = this.#slots;
    let slot = firstSlot(hash);
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & (slots.length - 1)) {
      if (slots[slot] === hash && this.#isSpelled(slots[slot + 1], text, start, end)) {
        if (++this.#records[slots[slot + 1] + COUNT] === MAX_COUNT) this.flush();
        return;
      }
    }
    slots[slot] = hash;
    slots[slot + 1] = this.#append(text, start, end);
    if (++this.#size === MAX_WORDS) this.flush();
  }

  #isSpelled(record: number, text: DataView, start: number, end: number): boolean {
    const records = this.#records;
    if (records[record + LENGTH] !== end - start) return false;
    for (let i = start, at = record + GROUPS; i < end; i += 4) {
      if (records[at++] !== groupAt(text, i, end)) return false;
    }
    return true;
  }

  /** Stores a new word with a count of 1, and returns where its record starts. */
  #append(text: DataView, start: number, end: number): number {
    const record = this.#end;
    this.#end += recordSize(end - start);
    if (this.#end > this.#records.length) {
      const larger = new Int32Array(2 * this.#end);
      larger.set(this.#records);
      this.#records = larger;
    }
    const records = this.#records;
    records[record + COUNT] = 1;
    records[record + LENGTH] = end - start;
    for (let i = start, at = record + GROUPS; i < end; i += 4) {
      records[at++] = groupAt(text, i, end);
    }
    return record;
  }

  /** All the words, each followed by a space. One call to the decoder is quicker than many. */
  #decodeAll(): string {
    const records = this.#records, text = new DataView(new ArrayBuffer(4 * this.#end));
    let length = 0;
    for (let at = 1; at < this.#end; at += recordSize(records[at + LENGTH])) {
      for (let i = 0; i < records[at + LENGTH]; i += 4) {
        text.setInt32(length + i, records[at + GROUPS + i / 4], true);
      }
      length += records[at + LENGTH];
      text.setUint8(length++, SPACE);
    }
    return new TextDecoder().decode(new Uint8Array(text.buffer, 0, length));
  }
}
