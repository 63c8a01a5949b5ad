// A list of records under one latch: an array with a word for each, which is the record itself if
// the width is 1, and otherwise the block of the heap that holds it.
//
// A record is complete before the array names it. An edit then takes effect with one write, or with
// a shift that the next holder can finish. Inside a transaction nothing is freed and the array never
// shrinks, so an undo needs no memory.

import { type Handle, Latch, type Layout, type Shared } from "@interlock/sync/internal";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import { EDIT_LOG_WORDS, EditLog } from "../changes/edit_log.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import type { Matcher } from "../matcher.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import { Shift, SHIFT_WORDS } from "./shift.ts";
import { type Participant, type Transaction, transactionOf } from "../transaction/transaction.ts";

// Words:
//   LATCH
//   OPEN   set during a transaction
//   ARRAY  a block with its room and then the array, or 0
//   COUNT  of records
//   LOOSE  the blocks in the array from COUNT up to here are to be freed; 0 between calls
//   SHIFT, LOG, and then the heap
const LATCH = 1;
const OPEN = 2;
const ARRAY = 3;
const COUNT = 4;
const LOOSE = 5;
const SHIFT = 6;
const LOG = SHIFT + SHIFT_WORDS;
const HEAP = LOG + EDIT_LOG_WORDS;

const LEAST_ROOM = 16;

/** The memory for a list. */
export function listLayout(limit: number): Layout {
  return memoryLayout(limit, HEAP + HEAP_WORDS);
}

/** Use it inside `use`, with indices that are in range. */
export class List implements Participant {
  readonly handle: Handle;
  readonly log: EditLog;
  readonly #memory: Memory;
  readonly #heap: Heap;
  readonly #latch: Latch;
  readonly #shift: Shift;
  readonly #width: number;
  #transaction: Transaction | undefined;

  /** A list in zeroed memory needs no setting up. */
  constructor(owner: Shared, width: number) {
    const memory = this.#memory = new Memory(owner);
    this.handle = owner.handle;
    this.#width = width;
    this.#heap = new Heap(owner, memory, HEAP);
    this.#shift = new Shift(memory, SHIFT);
    this.log = new EditLog(memory, this.#heap, LOG);
    this.#latch = new Latch(owner.handle, {
      words: memory.words,
      index: LATCH,
      isBroken: () => memory.words[OPEN] !== 0,
      repair: () => {
        this.#shift.finish();
        this.log.overrun();
        this.#freeLoose();
      },
    });
  }

  /** Runs `fn` with the latch held, by this call or by the transaction that it is in. */
  use<R>(fn: () => R): R {
    const transaction = this.#transaction = transactionOf(this.handle);
    if (transaction === undefined) this.#latch.acquire();
    try {
      this.#memory.current();
      return fn();
    } finally {
      if (transaction === undefined) this.#latch.release();
      this.#transaction = undefined;
    }
  }

  hold(): void {
    this.#latch.acquire();
  }

  release(): void {
    this.#latch.release();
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
    const { words } = this.#memory, first = this.#place(0), width = this.#width;
    for (let index = 0; index < words[COUNT]; index++) {
      const start = width === 1 ? first + index : words[first + index];
      if (width > 0 ? matches(words, start, width) : matches(words, start + 1, words[start])) {
        return index;
      }
    }
    return -1;
  }

  /** Adds a buffer of records at the end, or throws `CapacityError`. */
  append(records: WordBuffer): void {
    const memory = this.#memory, { size } = this, { tag: count } = records;
    if (count === 0) return;
    this.#reserve(records);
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
    this.#onUndo(() => this.#truncate(size));
  }

  /** Puts a buffer's one record before the one at `index`, or throws `CapacityError`. */
  insert(index: number, record: WordBuffer): void {
    this.#reserve(record);
    this.#link(index, this.#store(record));
    this.#onUndo(() => this.#free(this.#unlink(index)));
  }

  /** Puts a buffer's one record in the place of the one at `index`, or throws `CapacityError`. */
  set(index: number, record: WordBuffer): void {
    const old = this.#swap(index, this.#store(record));
    this.#retire(old);
    this.#onUndo(() => this.#free(this.#swap(index, old)));
  }

  /** Removes the record at `index`. */
  remove(index: number): void {
    const old = this.#unlink(index);
    this.#retire(old);
    this.#onUndo(() => this.#link(index, old));
    this.#shrink();
  }

  /** Removes all records. */
  clear(): void {
    const memory = this.#memory, { size } = this;
    if (this.#transaction === undefined) {
      this.#truncate(0);
      return this.#shrink();
    }
    const saved = memory.words.slice(this.#place(0), this.#place(size));
    memory.words[COUNT] = 0;
    this.log.note(0, size, 0);
    this.#transaction.finish.push(() => saved.forEach((word) => this.#free(word)));
    this.#onUndo(() => {
      memory.words.set(saved, this.#place(0));
      memory.words[COUNT] = size;
      this.log.note(0, 0, size);
    });
  }

  #onUndo(step: () => void): void {
    // Another view of the same list may have grown it meanwhile.
    this.#transaction?.undo.push(() => (this.#memory.current(), step()));
  }

  #place(index: number): number {
    return this.#memory.words[ARRAY] + 1 + index;
  }

  get #room(): number {
    const { words } = this.#memory;
    return words[ARRAY] && words[words[ARRAY]];
  }

  /** Reads the buffer's next record, and gives its word for the array. */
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

  #unlink(index: number): number {
    const { size } = this, place = this.#place(index), word = this.#memory.words[place];
    this.#shift.run({ start: place + 1, end: this.#place(size), by: -1 }, [COUNT, size - 1]);
    this.log.note(index, 1, 0);
    return word;
  }

  #swap(index: number, word: number): number {
    const { words } = this.#memory, old = words[this.#place(index)];
    words[this.#place(index)] = word;
    this.log.note(index, 1, 1);
    return old;
  }

  /** Makes room in the array for the records: twice what is needed, or as near as there is. */
  #reserve({ tag: count, length }: WordBuffer): void {
    // A transaction, or a range that was refused, may have left it far too large.
    this.#shrink();
    const needed = this.size + count;
    if (needed <= this.#room) return;
    for (let extra = Math.max(this.size, LEAST_ROOM); !this.#resize(needed + extra); extra >>>= 1) {
      if (extra === 0) throw this.#memory.exhausted(length);
    }
  }

  #shrink(): void {
    const { size } = this;
    // An empty list keeps no array, which would split the free memory.
    const isRoomy = size === 0 || this.#room > 4 * (size + LEAST_ROOM);
    if (!isRoomy || this.#transaction !== undefined) return;
    try {
      this.#resize(2 * size);
    } catch (error) {
      // The process is out of memory, which must not cost the caller the item that it removed.
      if (!(error instanceof CapacityError)) throw error;
    }
  }

  #resize(room: number): boolean {
    const array = room && this.#heap.allocate(room + 1);
    if (array === 0 && room > 0) return false;
    const { words } = this.#memory, old = words[ARRAY];
    if (array !== 0) {
      words[array] = room;
      words.copyWithin(array + 1, old + 1, old + 1 + words[COUNT]);
    }
    words[ARRAY] = array;
    if (old !== 0) this.#heap.free(old);
    return true;
  }
}
