// A list of records under one latch: an array with a word for each, which is the record itself if
// the width is 1, and otherwise the block of the heap that holds it.
//
// A record is complete before the array names it. An edit then takes effect with one write, or with
// a shift that the next holder can finish. Inside a transaction nothing is freed and the array never
// shrinks, so an undo needs no memory.

import { type Handle, Latch, type Layout, type Shared } from "@interlock/sync/internal";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import { EDIT_LOG_WORDS, EditLog } from "../changes/edit_log.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import { Compaction, COMPACTION_WORDS } from "./compaction.ts";
import { GrowableArray } from "./growable_array.ts";
import { Shift, SHIFT_WORDS } from "./shift.ts";
import {
  assertStackRoom,
  type Participant,
  type Transaction,
  transactionOf,
} from "../transaction/transaction.ts";

// Words:
//   LATCH
//   OPEN   set during a transaction
//   ARRAY  the array (growable_array.ts)
//   COUNT  of records
//   LOOSE  the blocks in the array from COUNT up to here are to be freed; 0 between calls
//   SHIFT, LOG, COMPACTION, and then the heap
const LATCH = 1;
const OPEN = 2;
const ARRAY = 3;
const COUNT = 4;
const LOOSE = 5;
const SHIFT = 6;
const LOG = SHIFT + SHIFT_WORDS;
const COMPACTION = LOG + EDIT_LOG_WORDS;
const HEAP = COMPACTION + COMPACTION_WORDS;

/** The memory for a list. */
export function listLayout(limit: number): Layout {
  return memoryLayout(limit, HEAP + HEAP_WORDS);
}

/** Use it inside `use`, with indices that are in range. */
export class List implements Participant {
  readonly handle: Handle;
  readonly latch: Latch;
  readonly log: EditLog;
  readonly #memory: Memory;
  readonly #heap: Heap;
  readonly #array: GrowableArray;
  readonly #shift: Shift;
  readonly #compaction: Compaction;
  readonly #width: number;
  /** The transaction that the current call is in, if any. */
  #transaction: Transaction | undefined;

  /** A list in zeroed memory needs no setting up. */
  constructor(owner: Shared, width: number) {
    const memory = this.#memory = new Memory(owner);
    this.handle = owner.handle;
    this.#width = width;
    this.#heap = new Heap(owner, memory, HEAP);
    this.#array = new GrowableArray(memory, this.#heap, { at: ARRAY, width: 1 });
    this.#shift = new Shift(memory, SHIFT);
    this.#compaction = new Compaction(memory, this.#shift, COMPACTION);
    this.log = new EditLog(memory, this.#heap, LOG);
    this.latch = new Latch(owner.handle, {
      words: memory.words,
      index: LATCH,
      isBroken: () => memory.words[OPEN] !== 0,
      repair: () => this.repair(),
    });
  }

  /** Runs `fn` with the latch held, by this call or by the transaction that it is in. */
  use<R>(fn: () => R): R {
    const transaction = this.#transaction = transactionOf(this.handle);
    if (transaction === undefined) return this.latch.call(this.#withCurrentMemory<R>, this, fn);
    return transaction.call(this.#withCurrentMemory<R>, this, fn);
  }

  hold(): void {
    this.latch.acquire();
  }

  repair(): void {
    this.#compaction.finish();
    this.log.overrun();
    this.#freeLoose();
  }

  setOpen(open: boolean): void {
    this.#memory.words[OPEN] = open ? 1 : 0;
  }

  /** How many records it holds. */
  get size(): number {
    return this.#memory.words[COUNT];
  }

  /** Appends `count` records, from `index` on, to a buffer of records. */
  copy(index: number, count: number, target: WordBuffer): void {
    const { words } = this.#memory, first = this.#place(index), width = this.#width;
    target.tag += count;
    if (width === 1) return target.append(words, first, count);
    for (let place = first; place < first + count; place++) {
      const block = words[place];
      if (width > 0) target.append(words, block, width);
      else target.append(words, block, words[block] + 1);
    }
  }

  /** The index of the first record that matches, or -1. */
  indexOf(matches: Matcher): number {
    for (let index = 0; index < this.size; index++) if (this.#matches(index, matches)) return index;
    return -1;
  }

  /** Adds a buffer of records at the end, or throws `CapacityError`. */
  append(records: WordBuffer): void {
    const memory = this.#memory, { size } = this, { tag: count } = records;
    if (count === 0) return;
    this.#reserve(records);
    this.#onUndo(() => this.size > size && this.#truncate(size));
    if (this.#width === 1) copyWords(records.words, 0, memory.words, this.#place(size), count);
    try {
      for (let index = size; this.#width !== 1 && index < size + count; index++) {
        const block = this.#store(records);
        memory.words[this.#place(index)] = block;
        memory.words[LOOSE] = index + 1;
      }
      memory.words[COUNT] += count;
    } finally {
      this.#freeLoose();
    }
    this.log.note(size, 0, count);
  }

  /** Puts a buffer's one record before the one at `index`, or throws `CapacityError`. */
  insert(index: number, record: WordBuffer): void {
    this.#reserve(record);
    const word = this.#store(record), { size } = this;
    this.#onUndo(() => {
      if (this.size > size) this.#unlink(index);
      this.#free(word);
    });
    this.#link(index, word);
  }

  /** Puts a buffer's one record in the place of the one at `index`, or throws `CapacityError`. */
  set(index: number, record: WordBuffer): void {
    const word = this.#store(record), old = this.#memory.words[this.#place(index)];
    this.#onUndo(() => {
      this.#replace(index, old);
      this.#free(word);
    });
    this.#replace(index, word);
    this.#retire(old);
  }

  /** Removes the record at `index`. */
  remove(index: number): void {
    const old = this.#memory.words[this.#place(index)], { size } = this;
    this.#onUndo(() => this.size < size && this.#link(index, old));
    this.#unlink(index);
    this.#retire(old);
    this.#shrink();
  }

  /** Removes the records that match, in one pass, and returns how many. */
  removeAll(matches: Matcher): number {
    const { size } = this, first = this.#place(0), indices: number[] = [];
    for (let index = 0; index < size; index++) {
      if (this.#matches(index, matches)) indices.push(index);
    }
    if (indices.length === 0) return 0;
    // A repair would leave some removed and some not.
    if (indices.length > 1) assertStackRoom();
    this.#preserveFrom(indices[0]);
    this.#compaction.begin({ end: first + size, counter: COUNT });
    indices.forEach((index, removed) => {
      const old = this.#memory.words[first + index];
      this.#compaction.remove(first + index, first + index + 1);
      this.log.note(index - removed, 1, 0);
      this.#retire(old);
    });
    this.#compaction.finish();
    this.#shrink();
    return indices.length;
  }

  /** Removes all records. */
  clear(): void {
    const { words } = this.#memory, { size } = this;
    if (this.#transaction === undefined) {
      this.#truncate(0);
      return this.#shrink();
    }
    // A throw while the records are being freed would lose the memory of all the rest.
    assertStackRoom();
    const saved = this.#preserveFrom(0)!;
    words[COUNT] = 0;
    this.log.note(0, size, 0);
    this.#transaction.finish.push(() => saved.forEach((word) => this.#free(word)));
  }

  #withCurrentMemory<R>(fn: () => R): R {
    this.#memory.current();
    return fn();
  }

  /** Lets the transaction, if any, restore the array from `index` on. Returns that part. */
  #preserveFrom(index: number): Int32Array | undefined {
    if (this.#transaction === undefined) return undefined;
    const memory = this.#memory, { size } = this;
    const saved = memory.words.slice(this.#place(index), this.#place(size));
    this.#onUndo(() => {
      this.log.note(index, this.size - index, saved.length);
      memory.words.set(saved, this.#place(index));
      memory.words[COUNT] = size;
    });
    return saved;
  }

  #onUndo(step: () => void): void {
    this.#transaction?.undo.push(() => {
      // Another view of the same list may have grown it meanwhile.
      this.#memory.current();
      step();
    });
  }

  #matches(index: number, matches: Matcher): boolean {
    const { words } = this.#memory, width = this.#width, place = this.#place(index);
    const start = width === 1 ? place : words[place];
    return width > 0 ? matches(words, start, width) : matches(words, start + 1, words[start]);
  }

  #place(index: number): number {
    return this.#array.start + index;
  }

  /** Reads the buffer's next record, and returns its word for the array. */
  #store(records: WordBuffer): number {
    if (this.#width === 1) return records.read();
    const length = this.#width || records.words[records.position] + 1;
    const block = this.#heap.allocate(length);
    if (block === 0) throw this.#memory.exhausted(records.length);
    copyWords(records.words, records.skip(length), this.#memory.words, block, length);
    return block;
  }

  #free(word: number): void {
    if (this.#width !== 1) this.#heap.free(word);
  }

  #retire(word: number): void {
    if (this.#transaction === undefined) this.#free(word);
    else this.#transaction.finish.push(() => this.#free(word));
  }

  #freeLoose(): void {
    const { words } = this.#memory;
    while (words[LOOSE] > words[COUNT]) this.#heap.free(words[this.#place(--words[LOOSE])]);
    words[LOOSE] = 0;
  }

  #truncate(size: number): void {
    const { words } = this.#memory, before = words[COUNT];
    if (this.#width !== 1) words[LOOSE] = before;
    words[COUNT] = size;
    this.log.note(size, before - size, 0);
    this.#freeLoose();
  }

  #link(index: number, word: number): void {
    const { size } = this, start = this.#place(index);
    this.#shift.run({ start, end: this.#place(size), by: 1 }, [start, word], [COUNT, size + 1]);
    this.log.note(index, 0, 1);
  }

  #unlink(index: number): void {
    const { size } = this, start = this.#place(index + 1);
    this.#shift.run({ start, end: this.#place(size), by: -1 }, [COUNT, size - 1]);
    this.log.note(index, 1, 0);
  }

  #replace(index: number, word: number): void {
    this.#memory.words[this.#place(index)] = word;
    this.log.note(index, 1, 1);
  }

  /** Makes room in the array for the records, or throws `CapacityError`. */
  #reserve({ tag: count, length }: WordBuffer): void {
    // A transaction, or a range that was refused, may have left it far too large.
    this.#shrink();
    if (!this.#array.reserve(this.size, count)) throw this.#memory.exhausted(length);
  }

  #shrink(): void {
    if (this.#transaction === undefined) this.#array.shrink(this.size);
  }
}
