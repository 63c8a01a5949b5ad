// One stripe of the hash table: an array of slots (slots.ts), under one latch.
//
// It survives its holder's death. An entry or a slot array is complete before one write links it;
// the two changes that take several writes, closing a gap and overwriting a small value, are noted
// first, so that the next holder can finish them; and the counts can be counted again.

import { type Handle, Latch } from "@interlock/sync/internal";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import { StripeLog } from "../changes/stripe_log.ts";
import { INLINE, PENDING, stateOf } from "./entry.ts";
import type { Heap } from "../memory/heap.ts";
import type { Memory } from "../memory/memory.ts";
import type { SlotFormat, SlotVisitor } from "./slots.ts";
import type { Transaction } from "../transaction/transaction.ts";

// Words:
//   LATCH
//   SLOTS         the slot array, or 0
//   COUNT         of entries
//   HIDDEN        how many of those are pending
//   LOG           two words for the log that feeds read (stripe_log.ts)
//   GAP           the slot that is being closed, or 0
//   PATCH_TARGET  where the PATCH_LENGTH words of PATCH are being copied to, or 0
const LATCH = 0;
const SLOTS = 1;
const COUNT = 2;
const HIDDEN = 3;
const LOG = 4;
const GAP = 6;
const PATCH_TARGET = 7;
const PATCH_LENGTH = 8;
const PATCH = 9;

/** A cache line for each stripe. */
export const STRIPE_WORDS = 16;
/** The longest value that is overwritten in place. */
export const MOST_PATCHED: number = STRIPE_WORDS - PATCH;

const FEWEST_SLOTS = 4;

/** What the stripes of one table have in common. */
export interface StripeContext {
  handle: Handle;
  memory: Memory;
  heap: Heap;
  format: SlotFormat;
  /** The size that a slot array grows to at once. */
  expectedSlots: number;
  /** The first word of the first stripe. */
  start: number;
  /** How many the table has. */
  stripes: number;
  isBroken(dead: number): boolean;
  /** Repairs what the table's owner keeps in the entries, once the stripe itself is whole. */
  repair?(stripe: Stripe): void;
}

/** The entries whose hashes agree in their high bits. */
export class Stripe {
  /** Its place among the table's stripes. */
  readonly index: number;
  readonly latch: Latch;
  readonly log: StripeLog;
  readonly format: SlotFormat;
  readonly #context: StripeContext;
  readonly #memory: Memory;
  readonly #at: number;

  constructor(context: StripeContext, index: number) {
    const at = context.start + index * STRIPE_WORDS;
    this.index = index;
    this.format = context.format;
    this.#context = context;
    this.#memory = context.memory;
    this.#at = at;
    this.log = new StripeLog(context, at + LOG);
    this.latch = new Latch(context.handle, {
      words: context.memory.words,
      index: at + LATCH,
      isBroken: context.isBroken,
      repair: () => {
        this.repair();
        context.repair?.(this);
      },
    });
  }

  /** How many entries users can see. */
  get size(): number {
    const { words } = this.#memory;
    return words[this.#at + COUNT] - words[this.#at + HIDDEN];
  }

  /** Where its slot array lies, or 0. */
  get slots(): number {
    return this.#memory.words[this.#at + SLOTS];
  }

  /** The slot of the entry with this key, or 0. */
  find(words: Int32Array, key: WordBuffer, hash: number): number {
    return this.format.find(words, words[this.#at + SLOTS], key, hash);
  }

  /** The slots in use that have this hash. */
  slotsWith(hash: number): number[] {
    const words = this.#memory.current();
    const slots = words[this.#at + SLOTS];
    const found: number[] = [];
    for (let i = hash; slots !== 0; i++) {
      const slot = this.format.at(slots, i & words[slots]);
      if (words[slot] === 0) break;
      if (words[slot - 1] === hash) found.push(slot);
    }
    return found;
  }

  /** Calls `visit` for each entry, pending ones too. */
  forEach(visit: SlotVisitor): void {
    const words = this.#memory.current();
    this.format.forEach(words, words[this.#at + SLOTS], visit);
  }

  /** As `forEach`, for the entries whose hashes agree with `hash` in the low bits of `bits`. */
  forEachMatching(hash: number, bits: number, visit: SlotVisitor): void {
    const words = this.#memory.current();
    const slots = words[this.#at + SLOTS];
    if (slots === 0) return;
    const mask = words[slots];
    for (let home = hash & bits & mask; home <= mask; home += (bits & mask) + 1) {
      for (let i = home; words[this.format.at(slots, i)] !== 0; i = i + 1 & mask) {
        const slot = this.format.at(slots, i), found = words[slot - 1];
        const isMatch = (found & mask) === home && ((found ^ hash) & bits) === 0;
        if (isMatch) visit(words[slot], found, slot);
      }
    }
  }

  /**
   * Offers `take` each entry from a random slot on, until it has taken `most`. Returns how many.
   */
  sample(most: number, take: (entry: number) => boolean): number {
    const words = this.#memory.current();
    const slots = words[this.#at + SLOTS];
    const mask = slots === 0 ? -1 : words[slots], first = Math.random() * (mask + 1) | 0;
    let taken = 0;
    for (let i = 0; i <= mask && taken < most; i++) {
      const entry = words[this.format.at(slots, first + i & mask)];
      if (entry !== 0 && take(entry)) taken++;
    }
    return taken;
  }

  /** Makes sure that `link` will find a slot. False if there is no memory for that. */
  makeRoom(): boolean {
    const { heap, format, expectedSlots } = this.#context;
    const old = this.#memory.words[this.#at + SLOTS];
    const size = old === 0 ? 0 : this.#memory.words[old] + 1;
    if (this.#memory.words[this.#at + COUNT] < size * 0.75) return true;
    let newSize = size === 0 ? FEWEST_SLOTS : Math.max(size * 2, expectedSlots);
    let slots = heap.allocate(1 + newSize * format.width);
    if (slots === 0 && size > 0) slots = heap.allocate(1 + (newSize = size * 2) * format.width);
    if (slots === 0) return false;
    const { words } = this.#memory;
    words[slots] = newSize - 1;
    words.fill(0, slots + 1, slots + 1 + newSize * format.width);
    format.forEach(words, old, (_, hash, slot) => {
      format.copy(words, slot, format.findFree(words, slots, hash));
    });
    words[this.#at + SLOTS] = slots;
    if (old !== 0) heap.free(old);
    return true;
  }

  /** Frees the slots of a stripe that is empty, so that they do not split the free memory. */
  shrink(): void {
    const { words } = this.#memory;
    const slots = words[this.#at + SLOTS];
    if (words[this.#at + COUNT] > 0 || slots === 0) return;
    if (words[slots] + 1 === this.#context.expectedSlots) return;
    words[this.#at + SLOTS] = 0;
    this.#context.heap.free(slots);
  }

  /**
   * Puts `entry` in the place of the one in `slot`. With slot 0 it adds, with entry 0 it removes.
   * `word` is the value of an inline entry.
   */
  link(slot: number, hash: number, entry: number, word: number): void {
    const { words } = this.#memory, { format } = this;
    if (slot !== 0) this.#count(words, words[slot], -1);
    if (entry !== 0) this.#count(words, entry, 1);
    if (entry === 0) this.#closeGap(words, slot);
    else format.fill(words, slot || format.findFree(words, this.slots, hash), hash, entry, word);
  }

  /** Overwrites a value of up to {@linkcode MOST_PATCHED} words. */
  patch(target: number, source: Int32Array, length: number): void {
    const { words } = this.#memory;
    copyWords(source, 0, words, this.#at + PATCH, length);
    words[this.#at + PATCH_LENGTH] = length;
    words[this.#at + PATCH_TARGET] = target;
    this.#finishPatch(words);
  }

  /** Empties the stripe. Its contents are freed when the transaction ends. */
  clear({ undo, finish }: Transaction): void {
    const memory = this.#memory, { heap } = this.#context, at = this.#at;
    const saved = memory.current().slice(at + SLOTS, at + HIDDEN + 1);
    const [slots] = saved;
    undo.push(() => {
      const newer = memory.words[at + SLOTS];
      memory.words.set(saved, at + SLOTS);
      if (newer !== 0 && newer !== slots) heap.free(newer);
    });
    finish.push(() => {
      this.format.forEach(memory.words, slots, (entry) => entry !== INLINE && heap.free(entry));
      if (slots !== 0) heap.free(slots);
    });
    this.log.noteAll();
    memory.words.fill(0, at + SLOTS, at + HIDDEN + 1);
  }

  /** Finishes the change to its slots or to a value that was cut short, if any. */
  repair(): void {
    const words = this.#memory.current(), at = this.#at;
    if (words[at + PATCH_TARGET] !== 0) this.#finishPatch(words);
    if (words[at + GAP] !== 0) this.#closeGap(words, words[at + GAP]);
    words[at + COUNT] = words[at + HIDDEN] = 0;
    this.forEach((entry) => this.#count(words, entry, 1));
  }

  #count(words: Int32Array, entry: number, by: number): void {
    words[this.#at + COUNT] += by;
    if (stateOf(words, entry) === PENDING) words[this.#at + HIDDEN] += by;
  }

  /** Empties a slot, and moves back those behind it that could no longer be found. */
  #closeGap(words: Int32Array, slot: number): void {
    const { format, slots } = this, mask = words[slots];
    let gap = (slot - format.at(slots, 0)) / format.width;
    words[this.#at + GAP] = slot;
    for (let i = gap + 1 & mask; words[format.at(slots, i)] !== 0; i = i + 1 & mask) {
      const next = format.at(slots, i), hash = words[next - 1];
      if ((i - hash & mask) < (i - gap & mask)) continue;
      format.copy(words, next, format.at(slots, gap));
      words[this.#at + GAP] = next;
      gap = i;
    }
    words[format.at(slots, gap)] = 0;
    words[this.#at + GAP] = 0;
  }

  #finishPatch(words: Int32Array): void {
    const at = this.#at;
    copyWords(words, at + PATCH, words, words[at + PATCH_TARGET], words[at + PATCH_LENGTH]);
    words[at + PATCH_TARGET] = 0;
  }
}
