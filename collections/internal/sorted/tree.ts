// The changes to a B+ tree of entries. Every method needs the tree's latch.
//
// Each step takes effect with one write or one shift, and leaves a valid tree. So a full node is
// split before the insertion, from the top down, and a sparse one is merged after the removal. A
// death between two steps costs at most some balance and the blocks that the thread had in hand.
// Nodes merge but never borrow, so a removal needs no memory.
//
// Inside a transaction nothing is freed, and each step is undone exactly, last first.

import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import { Shift, shiftWords } from "../list/shift.ts";
import type { Heap } from "../memory/heap.ts";
import type { Memory } from "../memory/memory.ts";
import {
  headLength,
  keyOfEntry,
  keyStart,
  NOTHING,
  valueLength,
  valueStart,
  writeEntry,
} from "../table/entry.ts";
import type { Transaction } from "../transaction/transaction.ts";
import { Cursor } from "./cursor.ts";
import {
  CHILD,
  COUNT,
  ENTRY,
  HEAD,
  headIn,
  LEVEL,
  MARK,
  NO_HEADS,
  OFFSET,
  setOffset,
  sharpenHeads,
  slotAt,
  SLOTS,
  slotWidth,
} from "./node.ts";

// Words:
//   ROOT    a node, or 0
//   SIZE    how many entries there are
//   EPOCH   what changes mark their nodes with; feeds advance it, without the latch
//   LAST    the highest of the entries that are being removed together, or 0
//   TARGET  what SIZE is once those are gone
//   SHIFT
const ROOT = 1;
const SIZE = 2;
const EPOCH = 3;
const LAST = 4;
const TARGET = 5;
const SHIFT = 6;

/** The most writes in one step, which is a split. A value no longer than this is overwritten. */
const MOST_WRITES = 5;

/** The words that it needs, from the start of the collection's. */
export const TREE_WORDS: number = SHIFT + shiftWords(MOST_WRITES);

/** Wider nodes make the tree lower, but each insertion move more words. */
const MOST_SLOTS = 32;
const FEWEST_SLOTS = 4;

/** A tree in zeroed memory needs no setting up. */
export class Tree {
  /** Where `seek` left off, which is where the next change happens. */
  readonly cursor: Cursor;
  /** The transaction that the current call is in, if any. */
  transaction: Transaction | undefined;
  readonly #memory: Memory;
  readonly #heap: Heap;
  readonly #shift: Shift;
  readonly #fanout: number;

  constructor(memory: Memory, heap: Heap) {
    this.#memory = memory;
    this.#heap = heap;
    this.#shift = new Shift(memory, SHIFT);
    // Narrower in a small collection, so that one node does not take much of it.
    this.#fanout = Math.min(Math.max(memory.limit >>> 8, FEWEST_SLOTS), MOST_SLOTS);
    this.cursor = new Cursor(this.#fanout);
  }

  /** The root node, or 0. */
  get root(): number {
    return this.#memory.words[ROOT];
  }

  /** How many entries it has. */
  get size(): number {
    return this.#memory.words[SIZE];
  }

  /**
   * Starts an epoch, and returns it. Changes that begin later are marked with it or a later one.
   */
  advanceEpoch(): number {
    return Atomics.add(this.#memory.words, EPOCH, 1) + 1 | 0;
  }

  /** Moves the cursor to where the key is or would be, and returns its entry, or 0. */
  seek(key: WordBuffer): number {
    const { words } = this.#memory, root = words[ROOT];
    return root && this.cursor.seek(words, root, key);
  }

  /** Adds an entry for the key that `seek` did not find, or throws `CapacityError`. */
  insert(key: WordBuffer, value: WordBuffer): void {
    while (this.root === 0 || this.#isFull(0)) {
      this.#makeRoom();
      this.seek(key);
    }
    const entry = this.#newEntry(key, value);
    const leaf = this.cursor.nodes[0], index = this.cursor.indices[0];
    const { size } = this;
    this.#markPath();
    this.transaction?.undo.push(() => this.size > size && this.#unlink(leaf, index));
    this.#link(leaf, index, entry);
  }

  /** Replaces the value of the key that `seek` found, or throws `CapacityError`. */
  replace(key: WordBuffer, value: WordBuffer): void {
    const memory = this.#memory, { nodes, indices } = this.cursor;
    const place = slotAt(nodes[0], 0, indices[0]) + ENTRY, old = memory.words[place];
    this.#markPath();
    if (value.length <= MOST_WRITES && value.length === valueLength(memory.words, old)) {
      return this.#overwrite(valueStart(memory.words, old), value);
    }
    const entry = this.#newEntry(key, value);
    this.#preserve(place, 1);
    memory.words[place] = entry;
    this.#retire(old);
  }

  /** Removes the entry at the cursor. */
  remove(): void {
    const leaf = this.cursor.nodes[0], index = this.cursor.indices[0];
    const entry = this.#memory.words[slotAt(leaf, 0, index) + ENTRY], { size } = this;
    this.#markPath();
    this.transaction?.undo.push(() => this.size < size && this.#link(leaf, index, entry));
    this.#unlink(leaf, index);
    if (this.#isSparse(0)) this.#rebalance(entry);
    this.#retire(entry);
  }

  /** Removes the `count` entries that end with `last`. After a death, `repair` removes the rest. */
  removeUpTo(last: number, count: number): void {
    const { words } = this.#memory, target = words[SIZE] - count;
    // A transaction's changes are undone instead.
    if (this.transaction === undefined) {
      words[TARGET] = target;
      words[LAST] = last;
    }
    const key = keyOfEntry(this.#memory, last), { cursor } = this;
    while (words[SIZE] > target) {
      this.seek(key);
      // `last` goes last, since it is the record of where the others are.
      if (words[SIZE] > target + 1) {
        while (cursor.indices[0] === 0) cursor.changeLeaf(words, true);
        cursor.indices[0]--;
      }
      this.remove();
    }
    words[LAST] = 0;
    key.release();
  }

  /** Finishes the change that a death or a throw cut short. */
  repair(): void {
    this.transaction = undefined;
    this.#shift.finish();
    const { words } = this.#memory;
    if (words[LAST] !== 0 && words[SIZE] > words[TARGET]) {
      this.removeUpTo(words[LAST], words[SIZE] - words[TARGET]);
    }
    words[LAST] = 0;
  }

  #isFull(level: number): boolean {
    return this.#memory.words[this.cursor.nodes[level] + COUNT] === this.#fanout;
  }

  /** A quarter full, so that the halves of a split are far from being merged again. */
  #isSparse(level: number): boolean {
    return this.#memory.words[this.cursor.nodes[level] + COUNT] <= this.#fanout >>> 2;
  }

  #markPath(): void {
    const { words } = this.#memory, { nodes, top } = this.cursor;
    const epoch = Atomics.load(words, EPOCH);
    for (let level = top; level >= 0; level--) {
      // A write of the same value would still take the cache line from every reader.
      if (words[nodes[level] + MARK] !== epoch) words[nodes[level] + MARK] = epoch;
    }
  }

  #link(leaf: number, index: number, entry: number): void {
    const words = this.#memory.current(), count = words[leaf + COUNT];
    const slot = slotAt(leaf, 0, index);
    this.#shift.run(
      { start: slot, end: slotAt(leaf, 0, count), by: slotWidth(0) },
      [slot + HEAD, headIn(words, leaf, entry)],
      [slot + ENTRY, entry],
      [leaf + COUNT, count + 1],
      [SIZE, words[SIZE] + 1],
    );
  }

  #unlink(leaf: number, index: number): void {
    const words = this.#memory.current(), count = words[leaf + COUNT];
    this.#shift.run(
      { start: slotAt(leaf, 0, index + 1), end: slotAt(leaf, 0, count), by: -slotWidth(0) },
      [leaf + COUNT, count - 1],
      [SIZE, words[SIZE] - 1],
    );
  }

  #overwrite(start: number, { words, length }: WordBuffer): void {
    this.#preserve(start, length);
    // One write cannot be cut short, and so needs no log.
    if (length === 1) this.#memory.words[start] = words[0];
    else this.#shift.copy(words, start, length);
  }

  /** Takes one step towards a free slot in the cursor's leaf, after which the cursor is stale. */
  #makeRoom(): void {
    if (this.root === 0) return this.#setRoot(this.#newNode(0));
    const { top } = this.cursor;
    let level = 0;
    while (level < top && this.#isFull(level + 1)) level++;
    if (level < top) return this.#split(level);
    const root = this.#newNode(top + 1), { words } = this.#memory;
    words[root + COUNT] = 1;
    words[root + MARK] = words[this.root + MARK];
    words[slotAt(root, top + 1, 0) + CHILD] = this.root;
    this.#setRoot(root);
  }

  /** Moves the upper half of the cursor's node at this level to a new one. Its parent has room. */
  #split(level: number): void {
    const { nodes, indices } = this.cursor, left = nodes[level], parent = nodes[level + 1];
    const kept = this.#fanout >>> 1, moved = this.#fanout - kept;
    const middle = slotAt(left, level, kept);
    const right = this.#newNode(level);
    const separator = level > 0
      ? this.#memory.words[middle + ENTRY]
      : this.#separate(middle, right);
    const { words } = this.#memory, count = words[parent + COUNT];
    copyWords(words, middle, words, right + SLOTS, moved * slotWidth(level));
    words[right + COUNT] = moved;
    words[right + MARK] = words[left + MARK];
    words[right + OFFSET] = words[left + OFFSET];
    const below = this.cursor.separatorAround(words, level, 0);
    sharpenHeads(words, right, separator, this.cursor.separatorAround(words, level, 1));
    this.#preserveNode(left);
    this.#preserveNode(parent);
    const slot = slotAt(parent, level + 1, indices[level + 1] + 1);
    this.#shift.run(
      { start: slot, end: slotAt(parent, level + 1, count), by: slotWidth(level + 1) },
      [slot + HEAD, headIn(words, parent, separator)],
      [slot + ENTRY, separator],
      [slot + CHILD, right],
      [parent + COUNT, count + 1],
      [left + COUNT, kept],
    );
    sharpenHeads(words, left, below, separator);
  }

  /**
   * The shortest separator before a leaf's slot. With no memory for it, it frees the node `right`.
   */
  #separate(slot: number, right: number): number {
    const { words } = this.#memory, key = keyOfEntry(this.#memory, words[slot + ENTRY]);
    const before = keyStart(words[slot - slotWidth(0) + ENTRY]);
    let common = 0;
    while (words[before + common] === key.words[common]) common++;
    key.length = key.tag = common + 1;
    try {
      return this.#newEntry(key, NOTHING);
    } catch (error) {
      this.#retire(right);
      throw error;
    } finally {
      key.release();
    }
  }

  /** Merges the sparse nodes on the way to an entry that was just removed. */
  #rebalance(entry: number): void {
    const key = keyOfEntry(this.#memory, entry);
    for (let level = 0; level < this.cursor.top && this.#isSparse(level);) {
      if (this.#mergeWithSibling(level)) {
        // Two merged branches may have sparse children that only now are siblings.
        this.seek(key);
        level = 0;
      } else level++;
    }
    key.release();
    this.#lowerRoot();
  }

  #mergeWithSibling(level: number): boolean {
    const index = this.cursor.indices[level + 1];
    return this.#merge(level, index) || this.#merge(level, index + 1);
  }

  /**
   * Moves the node at `index` of the cursor's parent into the one before it, if both exist and fit.
   */
  #merge(level: number, index: number): boolean {
    const { words } = this.#memory, parent = this.cursor.nodes[level + 1];
    const count = words[parent + COUNT], width = slotWidth(level + 1);
    if (index === 0 || index === count) return false;
    const slot = slotAt(parent, level + 1, index), separator = words[slot + ENTRY];
    const left = words[slot - width + CHILD], right = words[slot + CHILD];
    const total = words[left + COUNT] + words[right + COUNT];
    if (total > this.#fanout) return false;
    this.#preserveNode(left);
    this.#preserveNode(parent);
    const joint = slotAt(left, level, words[left + COUNT]);
    copyWords(words, right + SLOTS, words, joint, words[right + COUNT] * slotWidth(level));
    if (level > 0) words[joint + ENTRY] = separator;
    // The keys of both have no more bits in common than those of either.
    const offset = Math.min(words[left + OFFSET], words[right + OFFSET]);
    const keepsHeads = level === 0 && words[left + OFFSET] === words[right + OFFSET];
    if (!keepsHeads) words[left + OFFSET] = NO_HEADS;
    words[left + MARK] = Atomics.load(words, EPOCH);
    this.#shift.run(
      { start: slot + width, end: slotAt(parent, level + 1, count), by: -width },
      [parent + COUNT, count - 1],
      [left + COUNT, total],
    );
    if (!keepsHeads) setOffset(words, left, offset);
    this.#retire(right);
    if (level === 0) this.#retire(separator);
    return true;
  }

  /** Drops a root with one child, and an empty one, so that an empty tree takes no memory. */
  #lowerRoot(): void {
    const { words } = this.#memory;
    for (let root = words[ROOT]; root !== 0; root = words[ROOT]) {
      const level = words[root + LEVEL];
      if (words[root + COUNT] > (level === 0 ? 0 : 1)) return;
      this.#setRoot(level === 0 ? 0 : words[slotAt(root, level, 0) + CHILD]);
      this.#retire(root);
    }
  }

  #setRoot(node: number): void {
    this.#preserve(ROOT, 1);
    this.#memory.words[ROOT] = node;
  }

  #newNode(level: number): number {
    const node = this.#allocate(slotAt(0, level, this.#fanout)), { words } = this.#memory;
    words[node + COUNT] = 0;
    words[node + LEVEL] = level;
    words[node + OFFSET] = 0;
    words[node + MARK] = Atomics.load(words, EPOCH);
    return node;
  }

  #newEntry(key: WordBuffer, value: WordBuffer): number {
    const entry = this.#allocate(headLength(this.#memory.words, key, 0) + value.length);
    writeEntry(this.#memory.words, entry, { key, value, old: 0 });
    return entry;
  }

  #allocate(length: number): number {
    const block = this.#heap.allocate(length);
    if (block === 0) throw this.#memory.exhausted(length);
    this.transaction?.undo.push(() => this.#heap.free(block));
    return block;
  }

  /** Frees a block that the tree no longer has, as soon as no undo can need it. */
  #retire(block: number): void {
    if (this.transaction === undefined) this.#heap.free(block);
    else this.transaction.finish.push(() => this.#heap.free(block));
  }

  /** Lets the transaction, if any, restore these words. */
  #preserve(start: number, length: number): void {
    if (this.transaction === undefined) return;
    const saved = this.#memory.words.slice(start, start + length);
    this.transaction.undo.push(() => this.#memory.words.set(saved, start));
  }

  #preserveNode(node: number): void {
    const { words } = this.#memory;
    this.#preserve(node, slotAt(0, words[node + LEVEL], words[node + COUNT]));
  }
}
