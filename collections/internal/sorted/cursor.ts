// The way through the nodes of the B+ tree.
//
// Readers hold no latch, so any word here may be garbage. The result is then wrong, and is thrown
// away; but every loop must end, and nothing may throw.

import type { WordBuffer } from "../../codec/word_buffer.ts";
import {
  CHILD,
  compareEntry,
  COUNT,
  ENTRY,
  firstKeyed,
  HEAD,
  headOf,
  levelOf,
  NO_HEADS,
  OFFSET,
  slotAt,
  slotWidth,
} from "./node.ts";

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

  /**
   * Moves to the start of the next leaf, or to the end of the one before. False if there is none.
   */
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

  /** The separator below (0) or above (1) the node at this level, or 0 at the edge of the tree. */
  separatorAround(words: Int32Array, level: number, side: 0 | 1): number {
    for (let parent = level + 1; parent <= this.top; parent++) {
      const node = this.nodes[parent], index = this.indices[parent] + side;
      if (index > 0 && index < words[node + COUNT]) {
        return words[slotAt(node, parent, index) + ENTRY];
      }
    }
    return 0;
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
    const offset = words[node + OFFSET], count = this.countOf(words, node);
    let low = firstKeyed(level), high = count;
    if (offset !== NO_HEADS) {
      // A scan beats bisection here: its loads do not wait for each other, and it mispredicts once.
      const head = headOf(key.words, 0, key.length, offset);
      const heads = slotAt(node, level, 0) + HEAD, width = slotWidth(level);
      while (low < count && words[heads + low * width] < head) low++;
      high = low;
      while (high < count && words[heads + high * width] === head) high++;
    }
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = compareEntry(words, words[slotAt(node, level, middle) + ENTRY], key);
      if (order === 0) return middle;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return ~low;
  }
}
