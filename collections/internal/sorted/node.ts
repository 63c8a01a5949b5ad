// A node of the B+ tree.
//
// Each slot has a head: 32 bits of its key, which decide most comparisons without a visit to the
// entry. All keys that can be in a node start with the bits that the separators around it have in
// common, so heads are taken from after those. That keeps them useful for URLs, and for tuples with
// one first field.

import { MAX_INT32 } from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { keyEnd, keyStart } from "../table/entry.ts";
import { compareKey, SIGN } from "./ordered_key.ts";

// Words of a node:
//   COUNT   of its slots
//   LEVEL   0 for a leaf, and 1 more than its children's for a branch
//   MARK    the epoch of the latest change under it, for feeds
//   OFFSET  the bit of a key at which its head starts, or NO_HEADS while they are not to be used
//   SLOTS   in key order
export const COUNT = 0;
export const LEVEL = 1;
export const MARK = 2;
export const OFFSET = 3;
export const SLOTS = 4;

export const NO_HEADS = -1;

// Words of a slot:
//   HEAD   of ENTRY's key
//   ENTRY  in a leaf, an entry (table/entry.ts). In a branch, a separator: an entry with no value,
//          whose key is above all in the children before and not above any in CHILD. A branch's
//          first slot has none, and its HEAD and ENTRY mean nothing
//   CHILD  in a branch only
export const HEAD = 0;
export const ENTRY = 1;
export const CHILD = 2;

/** More levels than any tree can reach, since each takes twice the insertions of the one below. */
const LEVEL_MASK = 63;

/** The words in each slot of a node at this level. */
export function slotWidth(level: number): number {
  return level === 0 ? 2 : 3;
}

/** Where a node's slot starts. */
export function slotAt(node: number, level: number, index: number): number {
  return node + SLOTS + index * slotWidth(level);
}

/** The index of the first slot with a key. */
export function firstKeyed(level: number): number {
  return level === 0 ? 0 : 1;
}

/** A node's level, which is small even if the node is garbage. */
export function levelOf(words: Int32Array, node: number): number {
  return words[node + LEVEL] & LEVEL_MASK;
}

/** Negative, 0 or positive as the entry's key sorts beside `key`. */
export function compareEntry(words: Int32Array, entry: number, key: WordBuffer): number {
  return compareKey(words, keyStart(entry), keyEnd(words, entry), key);
}

/** The head of the key from `start` up to `end`, which goes on with the lowest words. */
export function headOf(words: Int32Array, start: number, end: number, offset: number): number {
  const at = start + (offset >>> 5), bits = offset & 31;
  const first = at < end ? words[at] : SIGN;
  if (bits === 0) return first;
  const second = at + 1 < end ? words[at + 1] : SIGN;
  return (first << bits | (second ^ SIGN) >>> 32 - bits) ^ SIGN;
}

/** The head that an entry has in this node. */
export function headIn(words: Int32Array, node: number, entry: number): number {
  return headOf(words, keyStart(entry), keyEnd(words, entry), words[node + OFFSET]);
}

/** Takes a node's heads from another offset. A death meanwhile leaves it right, but slower. */
export function setOffset(words: Int32Array, node: number, offset: number): void {
  const level = words[node + LEVEL];
  words[node + OFFSET] = NO_HEADS;
  for (let index = firstKeyed(level); index < words[node + COUNT]; index++) {
    const slot = slotAt(node, level, index), entry = words[slot + ENTRY];
    words[slot + HEAD] = headOf(words, keyStart(entry), keyEnd(words, entry), offset);
  }
  words[node + OFFSET] = offset;
}

/**
 * Moves the heads of a node that was just split past what the separators around it share; 0 stands
 * for no separator. That visits every entry, so it is left out while the heads all differ.
 */
export function sharpenHeads(words: Int32Array, node: number, below: number, above: number): void {
  const shared = below && above && commonBits(words, below, above);
  const offset = Math.min(shared, MAX_INT32), old = words[node + OFFSET];
  if (old === NO_HEADS || offset > old && hasEqualHeads(words, node)) {
    setOffset(words, node, offset);
  }
}

function commonBits(words: Int32Array, a: number, b: number): number {
  const first = keyStart(a), second = keyStart(b);
  const length = Math.min(keyEnd(words, a) - first, keyEnd(words, b) - second);
  for (let i = 0; i < length; i++) {
    const difference = words[first + i] ^ words[second + i];
    if (difference !== 0) return i * 32 + Math.clz32(difference);
  }
  return length * 32;
}

function hasEqualHeads(words: Int32Array, node: number): boolean {
  const level = words[node + LEVEL];
  for (let index = firstKeyed(level) + 1; index < words[node + COUNT]; index++) {
    const slot = slotAt(node, level, index);
    if (words[slot + HEAD] === words[slot - slotWidth(level) + HEAD]) return true;
  }
  return false;
}
