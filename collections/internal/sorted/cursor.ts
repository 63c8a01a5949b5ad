// The nodes of the B+ tree, and the way through them.
//
// Readers hold no latch, so any word here may be garbage. The result is then wrong, and is thrown
// away; but every loop must end, and nothing may throw.

import type { WordBuffer } from "../../codec/word_buffer.ts";
import { keyEnd, keyStart } from "../table/entry.ts";
import { compareKey } from "./ordered_key.ts";

// Words of a node:
//   COUNT   of its slots
//   LEVEL   0 for a leaf, and 1 more than its children's for a branch
//   MARK    the epoch of the latest change under it, for feeds
//   SLOTS   in key order
export const COUNT = 0;
export const LEVEL = 1;
export const MARK = 2;
export const SLOTS = 3;

// Words of a slot:
//   HEAD   the first word of ENTRY's key, which spares most comparisons a visit to it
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

/** The level of a tree's root, which is not 0. */
export function levelOf(words: Int32Array, root: number): number {
  return words[root + LEVEL] & LEVEL_MASK;
}

/** Negative, 0 or positive as the entry's key sorts beside `key`. */
export function compareEntry(words: Int32Array, entry: number, key: WordBuffer): number {
  return compareKey(words, keyStart(entry), keyEnd(words, entry), key);
}

/** A position in the tree, with the path that leads to it. */
export class Cursor {
  /** The node at each level, from the leaf up. */
  readonly nodes: number[] = [0];
  /** The slot at each level. The leaf's may be one past its last. */
  readonly indices: number[] = [0];
  /** The root's level. */
  top = 0;
  readonly #fanout: number;

  /** For a tree whose nodes have up to `fanout` slots. */
  constructor(fanout: number) {
    this.#fanout = fanout;
  }

  /** How many slots the node has. */
  countOf(words: Int32Array, node: number): number {
    return Math.min(words[node + COUNT] >>> 0, this.#fanout);
  }

  /** Moves to where the key is or would be, and returns its entry, or 0. */
  seek(words: Int32Array, root: number, key: WordBuffer): number {
    const { nodes, indices } = this;
    let node = root;
    for (let level = this.top = levelOf(words, root); level > 0; level--) {
      const found = this.#search(words, node, level, key);
      nodes[level] = node;
      indices[level] = found < 0 ? ~found - 1 : found;
      node = words[slotAt(node, level, indices[level]) + CHILD] | 0;
    }
    const found = this.#search(words, node, 0, key);
    nodes[0] = node;
    indices[0] = found < 0 ? ~found : found;
    return found < 0 ? 0 : words[slotAt(node, 0, found) + ENTRY] | 0;
  }

  /** Moves to the start of the tree, or to its end. */
  seekEdge(words: Int32Array, root: number, toEnd: boolean): void {
    this.top = levelOf(words, root);
    this.#descend(words, root, this.top, toEnd);
  }

  /** Moves to the start of the next leaf, or to the end of the one before. False if there is none. */
  changeLeaf(words: Int32Array, backwards: boolean): boolean {
    const { nodes, indices } = this;
    for (let level = 1; level <= this.top; level++) {
      const index = indices[level] + (backwards ? -1 : 1);
      if (index < 0 || index >= this.countOf(words, nodes[level])) continue;
      indices[level] = index;
      const child = words[slotAt(nodes[level], level, index) + CHILD] | 0;
      this.#descend(words, child, level - 1, backwards);
      return true;
    }
    return false;
  }

  #descend(words: Int32Array, node: number, level: number, toEnd: boolean): void {
    for (; level > 0; level--) {
      this.nodes[level] = node;
      this.indices[level] = toEnd ? this.countOf(words, node) - 1 : 0;
      node = words[slotAt(node, level, this.indices[level]) + CHILD] | 0;
    }
    this.nodes[0] = node;
    this.indices[0] = toEnd ? this.countOf(words, node) : 0;
  }

  /** The index of the slot with this key, or else the complement of the first one above it. */
  #search(words: Int32Array, node: number, level: number, key: WordBuffer): number {
    const head = key.words[0], width = slotWidth(level);
    let low = level === 0 ? 0 : 1, high = this.countOf(words, node);
    while (low < high) {
      const middle = (low + high) >>> 1, slot = node + SLOTS + middle * width;
      const own = words[slot + HEAD];
      const order = own < head
        ? -1
        : own > head
        ? 1
        : compareEntry(words, words[slot + ENTRY], key);
      if (order === 0) return middle;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return ~low;
  }
}
