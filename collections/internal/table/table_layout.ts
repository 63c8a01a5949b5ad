// Where a hash table's parts lie, and how large they are.

import type { Layout } from "@interlock/sync/internal";
import { randomSeed, type Seed } from "../../codec/hash.ts";
import { HEAP_WORDS } from "../memory/heap.ts";
import { memoryLayout, wordLimit } from "../memory/memory.ts";
import { readerSlotWords } from "./reader_slots.ts";
import { STRIPE_WORDS } from "./stripe.ts";

// Words:
//   1 and 2    the table latch (table_access.ts)
//   WAITED_ON  for the futexes (futex_table.ts)
//   4 to 13    free for the table's owner
//   FEEDS      how many feeds follow the table
//   READERS    a bit for each slot that a reader has used
//   STRIPES    then the readers' slots, the owner's reserved words, the futexes, and the heap
export const WAITED_ON = 3;
export const FEEDS = 14;
export const READERS = 15;
export const STRIPES = 16;

/** The first of ten words that the table leaves to its owner. */
export const OWNER_WORDS = 4;

/** The most stripes that a table has. */
export const MOST_STRIPES = 32;
/** With fewer, wider slots would leave no room to double an array, and the table would hold less. */
const FEWEST_STRIPES_TO_WIDEN = 4;
/** A futex for so many words of memory: about ten pending entries would fill them. */
const WORDS_PER_FUTEX = 128;
/** Four pages of them, which cost nothing until they are used. */
const MOST_FUTEXES = 4096;

/** What every thread needs to know about a table. */
export interface TableSettings {
  seed: Seed;
  stripes: number;
  expectedSlots: number;
  reserved: number;
  futexes: number;
  inlineWords: 0 | 1 | undefined;
}

/** The greatest power of two, from 1, that is not above `value`. */
export function floorToPowerOfTwo(value: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(value, 1)));
}

/** How many slots the readers of a table share. */
export function readerSlotsFor(stripes: number): number {
  return Math.ceil(stripes / 4);
}

/** The first of the words that a table's owner reserved. */
export function reservedStart(stripes: number): number {
  return STRIPES + stripes * STRIPE_WORDS + readerSlotsFor(stripes) * readerSlotWords(stripes);
}

/** The memory and settings for a table that expects `capacity` entries. */
export function tableLayout(
  { maxBytes, capacity = 0, stripes: most = MOST_STRIPES, reserved = 0, inlineWords }: {
    maxBytes?: number;
    capacity?: number;
    stripes?: number;
    /** How many words its owner needs, beyond the ten at {@linkcode OWNER_WORDS}. */
    reserved?: number;
    /** If all keys have one word, and all values so many, entries can be inline (slots.ts). */
    inlineWords?: 0 | 1;
  },
): { memory: Layout; table: TableSettings } {
  const limit = wordLimit(maxBytes);
  const stripes = Math.min(floorToPowerOfTwo(limit / 1000), most);
  const expectedSlots = floorToPowerOfTwo(Math.min(capacity * 2.7, limit / 8) / stripes);
  const futexes = Math.min(floorToPowerOfTwo(limit / WORDS_PER_FUTEX), MOST_FUTEXES);
  if (inlineWords === 1 && stripes < FEWEST_STRIPES_TO_WIDEN) inlineWords = undefined;
  return {
    memory: memoryLayout(limit, reservedStart(stripes) + reserved + futexes + HEAP_WORDS),
    table: { seed: randomSeed(), stripes, expectedSlots, reserved, futexes, inlineWords },
  };
}
