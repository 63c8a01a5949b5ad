// Counts words on one thread. A word is a run of letters, marks and digits, after NFC and
// lower-casing.
//
// Most of a plain count's time goes into making a string of every word, only to find it in a Map.
// This table hashes a word's bytes while scanning them, and makes a string only to report a count.

import { isAscii } from "node:buffer";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** A byte as it is spelled in a word, in lower case, or 0 for one that separates words. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (byte >= 0x80) return byte;
  return /[a-z0-9]/i.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

/** Does the part of the definition that `FOLDED` cannot: the bytes past ASCII that remain are words. */
function simplify(utf8: Uint8Array): Uint8Array {
  if (isAscii(utf8)) return utf8;
  const text = decoder.decode(utf8).normalize("NFC").toLowerCase();
  return encoder.encode(text.replace(/[^\p{ASCII}\p{L}\p{M}\p{N}]/gu, " "));
}

const SLOT_BITS = 19;
const MAX_WORDS = 1 << (SLOT_BITS - 1);
const SEED = Math.random() * 2 ** 30 | 0;

/** Counts words privately, and passes the counts to `report` when it is full or flushed. */
export class Tally {
  readonly #report: (word: string, count: number) => void;
  /** Open addressing. A slot is a hash, then a word's number; words count from 1, and 0 is empty. */
  readonly #slots = new Int32Array(2 << SLOT_BITS);
  /** Word n is the bytes of #spellings from #ends[n - 1] to #ends[n]. */
  #spellings = new Uint8Array(1 << 21);
  readonly #ends = new Int32Array(MAX_WORDS + 1);
  readonly #counts = new Float64Array(MAX_WORDS + 1);
  #size = 0;

  constructor(report: (word: string, count: number) => void) {
    this.#report = report;
  }

  add(utf8: Uint8Array): void {
    const text = simplify(utf8);
    for (let i = 0; i < text.length; i++) {
      const start = i;
      let hash = SEED;
      for (let byte; i < text.length && (byte = FOLDED[text[i]]) !== 0; i++) {
        hash = Math.imul(hash ^ byte, 0x9e37_79b1);
      }
      if (i > start) this.#count(text, start, i, hash);
    }
  }

  flush(): void {
    // Each spelling ends in a space, so that one call can decode them all.
    const words = decoder.decode(this.#spellings.subarray(0, this.#ends[this.#size])).split(" ");
    for (let n = 1; n <= this.#size; n++) this.#report(words[n - 1], this.#counts[n]);
    this.#size = 0;
    this.#slots.fill(0);
  }

  #count(text: Uint8Array, start: number, end: number, hash: number): void {
    const slots = this.#slots;
    let slot = 2 * (hash >>> (32 - SLOT_BITS));
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & (slots.length - 1)) {
      if (slots[slot] === hash && this.#isSpelled(slots[slot + 1], text, start, end)) {
        this.#counts[slots[slot + 1]]++;
        return;
      }
    }
    slots[slot] = hash;
    slots[slot + 1] = this.#append(text, start, end);
    if (this.#size === MAX_WORDS) this.flush();
  }

  #isSpelled(word: number, text: Uint8Array, start: number, end: number): boolean {
    const spellings = this.#spellings;
    let at = this.#ends[word - 1];
    for (let i = start; i < end; i++) if (spellings[at++] !== FOLDED[text[i]]) return false;
    return spellings[at] === 0x20;
  }

  /** Stores a new word with a count of 1, and returns its number. */
  #append(text: Uint8Array, start: number, end: number): number {
    let at = this.#ends[this.#size];
    const needed = at + end - start + 1;
    if (needed > this.#spellings.length) {
      const larger = new Uint8Array(2 * needed);
      larger.set(this.#spellings);
      this.#spellings = larger;
    }
    for (let i = start; i < end; i++) this.#spellings[at++] = FOLDED[text[i]];
    this.#spellings[at++] = 0x20;
    this.#ends[++this.#size] = at;
    this.#counts[this.#size] = 1;
    return this.#size;
  }
}
