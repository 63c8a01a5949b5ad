// A stripe's slot array: a mask, then mask + 1 slots, which are probed linearly.
//
// Words of a slot, which is known by the index of its second:
//   -1  the key's hash
//    0  the entry, which is a block of the heap; or INLINE; or 0 in a free slot
//    1  the value of an inline entry, in a table where that has one word
//
// An inline entry lies wholly in its slot, so a lookup misses the cache once instead of twice. Its
// table's keys are all of one word, whose hash is a permutation: the hash stands for the key. A
// pending entry is never inline.

import { type Seed, wordWithHash } from "../../codec/hash.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import {
  copyEntry,
  entryEnd,
  hasKey,
  holds,
  INLINE,
  loadValue,
  plainValueStart,
  PRESENT,
  startEntry,
  valueLength,
  valueStart,
} from "./entry.ts";

/** Is told of a slot in use. */
export type SlotVisitor = (entry: number, hash: number, slot: number) => void;

/** How the slots of one table are laid out. Slot array 0 is empty, and slot 0 has no entry. */
export class SlotFormat {
  /** The words in a slot. */
  readonly width: number;
  /** Whether the table's present entries are inline. */
  readonly isInline: boolean;
  readonly #inlineWords: number;
  readonly #seed: Seed;

  /** With `inlineWords`, entries are inline, and their values have so many words. */
  constructor(seed: Seed, inlineWords: 0 | 1 | undefined) {
    this.isInline = inlineWords !== undefined;
    this.#inlineWords = inlineWords ?? 0;
    this.width = 2 + this.#inlineWords;
    this.#seed = seed;
  }

  /** The slot at position `i` of an array. */
  at(slots: number, i: number): number {
    return slots + 2 + this.width * i;
  }

  /** The slot of the entry with this key, or 0. Without the stripe's latch it may err, but it ends. */
  find(words: Int32Array, slots: number, key: WordBuffer, hash: number): number {
    if (slots === 0) return 0;
    const mask = words[slots];
    if (!(mask > 0 && slots + this.width * (mask + 1) < words.length)) return 0;
    for (let i = 0; i <= mask; i++) {
      const slot = this.at(slots, hash + i & mask);
      const entry = words[slot];
      if (entry === 0) break;
      if (words[slot - 1] === hash && (entry === INLINE || hasKey(words, entry, key))) return slot;
    }
    return 0;
  }

  /** The free slot in which a new key with this hash belongs. */
  findFree(words: Int32Array, slots: number, hash: number): number {
    const mask = words[slots];
    let i = hash & mask;
    while (words[this.at(slots, i)] !== 0) i = i + 1 & mask;
    return this.at(slots, i);
  }

  /** Calls `visit` for each slot in use. */
  forEach(words: Int32Array, slots: number, visit: SlotVisitor): void {
    if (slots === 0) return;
    const last = this.at(slots, words[slots]);
    for (let slot = this.at(slots, 0); slot <= last; slot += this.width) {
      if (words[slot] !== 0) visit(words[slot], words[slot - 1], slot);
    }
  }

  /** Writes a slot, with the entry last. `word` is the value, if slots have room for one. */
  fill(words: Int32Array, slot: number, hash: number, entry: number, word: number): void {
    words[slot - 1] = hash;
    if (this.#inlineWords > 0) words[slot + 1] = word;
    words[slot] = entry;
  }

  /** The `word` that the slot was filled with, or has been given since. */
  wordIn(words: Int32Array, slot: number): number {
    return this.#inlineWords > 0 ? words[slot + 1] : 0;
  }

  /** Makes one slot like another. */
  copy(words: Int32Array, from: number, to: number): void {
    this.fill(words, to, words[from - 1], words[from], this.wordIn(words, from));
  }

  /** Where the value of a slot in use starts. */
  valueStart(words: Int32Array, slot: number): number {
    return words[slot] === INLINE ? slot + 1 : valueStart(words, words[slot]);
  }

  /** As `valueStart`, but -1 if the entry, which has this key, is pending or has a spelling. */
  plainValueStart(words: Int32Array, slot: number, key: WordBuffer): number {
    return words[slot] === INLINE ? slot + 1 : plainValueStart(words, words[slot], key);
  }

  /** How many words the value of a slot in use has. */
  valueLength(words: Int32Array, slot: number): number {
    return words[slot] === INLINE ? this.#inlineWords : valueLength(words, words[slot]);
  }

  /** Makes `value` what the slot holds, which may be nothing. */
  loadValue(words: Int32Array, slot: number, value: WordBuffer): void {
    const entry = slot && words[slot];
    if (entry !== INLINE) return loadValue(words, entry, value);
    value.length = value.position = 0;
    value.tag = PRESENT;
    value.append(words, slot + 1, this.#inlineWords);
  }

  /** Whether the slot holds exactly `value`. */
  holds(words: Int32Array, slot: number, value: WordBuffer): boolean {
    const entry = slot && words[slot];
    if (entry !== INLINE) return holds(words, entry, value);
    return value.tag === PRESENT && value.matches(words, slot + 1, this.#inlineWords);
  }

  /** How many words the entry of a slot in use takes on a buffer. */
  entryLength(words: Int32Array, slot: number): number {
    const entry = words[slot];
    return entry === INLINE ? this.width + 1 : entryEnd(words, entry) - entry;
  }

  /** Copies the entry of a slot in use onto a buffer, and returns where it starts there. */
  copyEntry(words: Int32Array, slot: number, buffer: WordBuffer): number {
    if (words[slot] !== INLINE) return copyEntry(words, words[slot], buffer);
    const start = startEntry(buffer, wordWithHash(words[slot - 1], this.#seed), this.#inlineWords);
    buffer.append(words, slot + 1, this.#inlineWords);
    return start;
  }
}
