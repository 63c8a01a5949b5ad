// The map of words behind the sorted dictionary: a B+ tree (tree.ts) under one latch, with
// optimistic readers (tree_access.ts). Keys and values are buffers, as table/entry.ts describes
// them.

import type { Layout, Shared } from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import {
  ABSENT,
  entryEnd,
  holds,
  loadValue,
  PRESENT,
  valueLength,
  valueStart,
} from "../table/entry.ts";
import type { WordMap } from "../typed_map.ts";
import { EVERYTHING, type KeyRange } from "./key_range.ts";
import { CHILD, compareEntry, ENTRY, levelOf, MARK, slotAt } from "./node.ts";
import { Tree } from "./tree.ts";
import { heapStart, TreeAccess } from "./tree_access.ts";

/** The memory for an ordered table. */
export function orderedTableLayout(limit: number): Layout {
  return memoryLayout(limit, heapStart(limit) + HEAP_WORDS);
}

/**
 * A copy of one leaf. Each number is where an entry starts on a buffer.
 *
 * @internal
 */
export interface LeafCopy {
  /** The separator at which the leaf's keys start, or 0 for the first leaf. */
  from: number;
  /** The separator before which they end, or 0 for the last leaf. */
  to: number;
  /** All the entries between those. */
  entries: number[];
}

/**
 * The table, in the memory of `owner`.
 *
 * @internal
 */
export class OrderedTable implements WordMap {
  /** Its latches, and its part in a transaction. */
  readonly access: TreeAccess;
  readonly #tree: Tree;

  /** A table in zeroed memory needs no setting up. */
  constructor(owner: Shared) {
    const memory = new Memory(owner);
    this.#tree = new Tree(memory, new Heap(owner, memory, heapStart(memory.limit)));
    this.access = new TreeAccess(owner.handle, memory, this.#tree);
  }

  /** How many entries it has. */
  get size(): number {
    return this.access.read(() => this.#tree.size);
  }

  /** Returns the state of the key's entry, and makes `value` what that holds. */
  read(key: WordBuffer, value?: WordBuffer): number {
    return this.access.read((words) => {
      const entry = this.#tree.seek(key);
      const state = entry === 0 ? ABSENT : PRESENT;
      if (value === undefined) return state;
      value.length = value.position = 0;
      if (entry !== 0) {
        this.#append(words, valueStart(words, entry), valueLength(words, entry), value);
      }
      return value.tag = state;
    });
  }

  /** Makes `next` what the key's entry holds. Returns the state before, and fills in `previous`. */
  exchange(key: WordBuffer, next: WordBuffer, previous?: WordBuffer): number {
    return this.access.write((words) => {
      const old = this.#tree.seek(key);
      if (previous !== undefined) loadValue(words, old, previous);
      this.#store(key, old, next);
      return old === 0 ? ABSENT : PRESENT;
    });
  }

  /** As `exchange`, if the entry holds exactly `expected`. */
  compareExchange(key: WordBuffer, expected: WordBuffer, next: WordBuffer): boolean {
    return this.access.write((words) => {
      const old = this.#tree.seek(key);
      if (!holds(words, old, expected)) return false;
      this.#store(key, old, next);
      return true;
    });
  }

  /** As `exchange`, with what `change` returns once `previous` is filled in, under the latch. */
  modify(key: WordBuffer, change: () => WordBuffer, previous: WordBuffer): void {
    this.access.write((words) => {
      const old = this.#tree.seek(key);
      loadValue(words, old, previous);
      this.#store(key, old, change());
    });
  }

  /** Removes all entries. */
  clear(): void {
    this.removeRange(EVERYTHING);
  }

  /** Fills `buffer` with the range's entries at one moment, and returns where each starts. */
  copyRange(range: KeyRange, buffer: WordBuffer): number[] {
    return this.access.read((words) => {
      const copies: number[] = [];
      buffer.length = 0;
      this.#walk(words, range, (entry) => copies.push(this.#copy(words, entry, buffer)));
      return copies;
    });
  }

  /**
   * Removes the range's entries in one step, after copying them onto `buffer`. Returns how many.
   */
  removeRange(range: KeyRange, buffer?: WordBuffer): number {
    return this.access.write((words) => {
      let count = 0, highest = 0;
      this.#walk(words, range, (entry) => {
        if (buffer !== undefined) this.#copy(words, entry, buffer);
        if (count === 0 || !range.reverse) highest = entry;
        count++;
      });
      if (count > 0) this.#tree.removeUpTo(highest, count);
      return count;
    });
  }

  /**
   * Fills `buffer` with the leaves that have changed in the epoch `since` or later, or else with
   * all, as they are at one moment. Also returns the epoch from which changes may have been missed.
   */
  copyChanged(
    since: number | undefined,
    buffer: WordBuffer,
  ): { leaves: LeafCopy[]; epoch: number } {
    const tree = this.#tree, epoch = tree.advanceEpoch();
    const leaves = this.access.read((words) => {
      const found: LeafCopy[] = [];
      const copy = (entry: number): number => entry && this.#copy(words, entry, buffer);
      const visit = (node: number, level: number, from: number, to: number): void => {
        const isUnchanged = since !== undefined && (words[node + MARK] - since | 0) < 0;
        if (isUnchanged || this.access.isStale) return;
        const length = tree.cursor.countOf(words, node);
        const entryAt = (i: number): number => words[slotAt(node, level, i) + ENTRY];
        if (level === 0) {
          const entries = Array.from({ length }, (_, i) => copy(entryAt(i)));
          found.push({ from: copy(from), to: copy(to), entries });
          return;
        }
        for (let i = 0; i < length; i++) {
          const child = words[slotAt(node, level, i) + CHILD];
          visit(child, level - 1, i > 0 ? entryAt(i) : from, i + 1 < length ? entryAt(i + 1) : to);
        }
      };
      const { root } = tree;
      buffer.length = 0;
      if (root === 0) return [{ from: 0, to: 0, entries: [] }];
      visit(root, levelOf(words, root), 0, 0);
      return found;
    });
    return { leaves, epoch };
  }

  #store(key: WordBuffer, old: number, next: WordBuffer): void {
    if (next.tag === ABSENT) {
      if (old !== 0) this.#tree.remove();
    } else if (old === 0) this.#tree.insert(key, next);
    else this.#tree.replace(key, next);
  }

  /** Calls `visit` for each entry of the range, in its order. A stale read ends early. */
  #walk(words: Int32Array, range: KeyRange, visit: (entry: number) => void): void {
    const { root, cursor } = this.#tree, { reverse } = range;
    const start = reverse ? range.to : range.from, end = reverse ? range.from : range.to;
    if (root === 0) return;
    if (start === undefined) cursor.seekEdge(words, root, reverse);
    else cursor.seek(words, root, start);
    let left = range.limit;
    do {
      const leaf = cursor.nodes[0], count = cursor.countOf(words, leaf), step = reverse ? -1 : 1;
      for (let i = cursor.indices[0] - (reverse ? 1 : 0); i >= 0 && i < count; i += step) {
        const entry = words[slotAt(leaf, 0, i) + ENTRY];
        const isPastEnd = end !== undefined && (compareEntry(words, entry, end) < 0) === reverse;
        if (isPastEnd || left === 0) return;
        left--;
        visit(entry);
      }
    } while (left > 0 && !this.access.isStale && cursor.changeLeaf(words, reverse));
  }

  /** Copies an entry onto a buffer, and returns where it starts: from 1, as entry 0 is none. */
  #copy(words: Int32Array, entry: number, buffer: WordBuffer): number {
    if (buffer.length === 0) buffer.write(0);
    const start = buffer.length;
    this.#append(words, entry, entryEnd(words, entry) - entry, buffer);
    return start;
  }

  /** In a stale read the numbers may be garbage, and must then cause no large copy and no error. */
  #append(words: Int32Array, start: number, length: number, buffer: WordBuffer): void {
    if (!(start >= 0 && length >= 0 && start + length <= words.length)) return;
    if (buffer.length + length > buffer.words.length && this.access.isStale) return;
    buffer.append(words, start, length);
  }
}
