// One stripe of the hash table: linear probing over slots of a hash and an entry, under one latch.
//
// It survives its holder's death. An entry or a slot array is complete before one write links it;
// the two changes that take several writes, closing a gap and overwriting a small value, are noted
// first, so that the next holder can finish them; and the counts can be counted again.

import { type Handle, Latch } from "@interlock/sync/internal";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import { StripeLog } from "../changes/stripe_log.ts";
import { hasKey, PENDING, stateOf } from "./entry.ts";
import type { Heap } from "../memory/heap.ts";
import type { Memory } from "../memory/memory.ts";
import type { Transaction } from "../transaction/transaction.ts";

// Words:
//   LATCH
//   SLOTS         the slot array, or 0: a mask, then mask + 1 slots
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

/** Slots are known by the index of their entry word; the hash is in the word before. */
export class Stripe {
  /** Its place among the table's stripes. */
  readonly index: number;
  readonly latch: Latch;
  readonly log: StripeLog;
  readonly #context: StripeContext;
  readonly #memory: Memory;
  readonly #at: number;

  constructor(context: StripeContext, index: number) {
    const at = context.start + index * STRIPE_WORDS;
    this.index = index;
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
    return findIn(words, words[this.#at + SLOTS], key, hash);
  }

  /** The slots in use that have this hash. */
  slotsWith(hash: number): number[] {
    const words = this.#memory.current();
    const slots = words[this.#at + SLOTS];
    const found: number[] = [];
    for (let i = hash; slots !== 0; i++) {
      const slot = slots + 2 + 2 * (i & words[slots]);
      if (words[slot] === 0) break;
      if (words[slot - 1] === hash) found.push(slot);
    }
    return found;
  }

  /** Calls `visit` for each entry, pending ones too. */
  forEach(visit: (entry: number, hash: number) => void): void {
    const words = this.#memory.current();
    forEachIn(words, words[this.#at + SLOTS], visit);
  }

  /** As `forEach`, for the entries whose hashes agree with `hash` in the low bits of `bits`. */
  forEachMatching(hash: number, bits: number, visit: (entry: number, hash: number) => void): void {
    const words = this.#memory.current();
    const slots = words[this.#at + SLOTS];
    if (slots === 0) return;
    const mask = words[slots];
    for (let home = hash & bits & mask; home <= mask; home += (bits & mask) + 1) {
      for (let i = home; words[slots + 2 + 2 * i] !== 0; i = i + 1 & mask) {
        const found = words[slots + 1 + 2 * i];
        const isMatch = (found & mask) === home && ((found ^ hash) & bits) === 0;
        if (isMatch) visit(words[slots + 2 + 2 * i], found);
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
      const entry = words[slots + 2 + 2 * (first + i & mask)];
      if (entry !== 0 && take(entry)) taken++;
    }
    return taken;
  }

  /** Makes sure that `link` will find a slot. False if there is no memory for that. */
  makeRoom(): boolean {
    const { heap, expectedSlots } = this.#context;
    const old = this.#memory.words[this.#at + SLOTS];
    const size = old === 0 ? 0 : this.#memory.words[old] + 1;
    if (this.#memory.words[this.#at + COUNT] < size * 0.75) return true;
    let newSize = size === 0 ? FEWEST_SLOTS : Math.max(size * 2, expectedSlots);
    let slots = heap.allocate(1 + newSize * 2);
    if (slots === 0 && size > 0) slots = heap.allocate(1 + (newSize = size * 2) * 2);
    if (slots === 0) return false;
    const { words } = this.#memory;
    words[slots] = newSize - 1;
    words.fill(0, slots + 1, slots + 1 + newSize * 2);
    forEachIn(words, old, (entry, hash) => place(words, slots, hash, entry));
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
   */
  link(slot: number, hash: number, entry: number): void {
    const { words } = this.#memory;
    if (slot !== 0) this.#count(words, words[slot], -1);
    if (entry !== 0) this.#count(words, entry, 1);
    if (slot === 0) place(words, words[this.#at + SLOTS], hash, entry);
    else if (entry !== 0) words[slot] = entry;
    else this.#closeGap(words, slot);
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
      forEachIn(memory.words, slots, (entry) => heap.free(entry));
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
    const first = words[this.#at + SLOTS] + 2;
    const mask = words[first - 2];
    let gap = (slot - first) / 2;
    words[this.#at + GAP] = slot;
    for (let i = gap + 1 & mask; words[first + 2 * i] !== 0; i = i + 1 & mask) {
      const hash = words[first + 2 * i - 1];
      if ((i - hash & mask) < (i - gap & mask)) continue;
      words[first + 2 * gap - 1] = hash;
      words[first + 2 * gap] = words[first + 2 * i];
      words[this.#at + GAP] = first + 2 * (gap = i);
    }
    words[first + 2 * gap] = 0;
    words[this.#at + GAP] = 0;
  }

  #finishPatch(words: Int32Array): void {
    const at = this.#at;
    copyWords(words, at + PATCH, words, words[at + PATCH_TARGET], words[at + PATCH_LENGTH]);
    words[at + PATCH_TARGET] = 0;
  }
}

/**
 * The slot of the entry with this key, or 0. Without the stripe's latch it may err, but it ends.
 */
export function findIn(words: Int32Array, slots: number, key: WordBuffer, hash: number): number {
  if (slots === 0) return 0;
  const mask = words[slots];
  if (!(mask > 0 && slots + 2 * mask + 2 < words.length)) return 0;
  for (let i = 0; i <= mask; i++) {
    const slot = slots + 2 + 2 * (hash + i & mask);
    const entry = words[slot];
    if (entry === 0) break;
    if (words[slot - 1] === hash && hasKey(words, entry, key)) return slot;
  }
  return 0;
}

function forEachIn(
  words: Int32Array,
  slots: number,
  visit: (entry: number, hash: number) => void,
): void {
  if (slots === 0) return;
  for (let slot = slots + 2, last = slot + 2 * words[slots]; slot <= last; slot += 2) {
    if (words[slot] !== 0) visit(words[slot], words[slot - 1]);
  }
}

function place(words: Int32Array, slots: number, hash: number, entry: number): void {
  const mask = words[slots];
  let i = hash & mask;
  while (words[slots + 2 + 2 * i] !== 0) i = i + 1 & mask;
  words[slots + 1 + 2 * i] = hash;
  words[slots + 2 + 2 * i] = entry;
}
