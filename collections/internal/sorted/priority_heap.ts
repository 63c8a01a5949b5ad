// The priority queue: a 4-ary heap in an array, under one latch.
//
// A record starts with its priority, as two words that sort as it does. Its slot has those and a
// serial number, which keeps equal priorities first in, first out.
//
// A call takes effect with one write of TARGET, and `#reachTarget` then adds or removes one slot at
// a time. Each sifts a hole through the heap while the slot that will fill it waits in HELD. Every
// step of that can be repeated, so a repair just goes on with it.

import { type Handle, Latch, type Layout, type Shared } from "@interlock/sync/internal";
import { type Coder, defineCoder, EncodeFailure } from "../../codec/coder.ts";
import { copyWords, WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import { GrowableArray } from "../list/growable_array.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import type { RecordStore } from "../record_items.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import { writeOrderedFloat } from "./ordered_key.ts";

// Words of a slot:
//   PRIORITY  two words
//   SERIAL    two words, the high one first; they never wrap, however long an item stays
//   ITEM      the item's words if they are few and their number is fixed, or else a block with
//             its record
const PRIORITY_WORDS = 2;
const SERIAL = 2;
const ITEM = 4;
/** Enough for any number, and few enough to move at each level. */
const MOST_INLINE = 2;

// Words:
//   LATCH
//   ARRAY        the slots (growable_array.ts)
//   COUNT        of slots in the heap
//   TARGET       what COUNT is to become; the slots between the two are complete
//   LOOSE        the blocks of the slots from COUNT up to here are to be freed; 0 between calls
//   HOLE         1 + the index of the slot that is being sifted, or 0
//   NEXT_COUNT   what COUNT is during that
//   NEXT_SERIAL  two words
//   HELD         a slot, and then the allocator
const LATCH = 1;
const ARRAY = 2;
const COUNT = 3;
const TARGET = 4;
const LOOSE = 5;
const HOLE = 6;
const NEXT_COUNT = 7;
const NEXT_SERIAL = 8;
const HELD = 10;
const ALLOCATOR = HELD + ITEM + MOST_INLINE;

/** Four children halve the levels of a binary heap, and lie side by side. */
const ARITY = 4;
/** Where the low word of a serial number carries, so that it stays positive. */
const SERIAL_CARRY = 2 ** 31;

/** The memory for a priority heap. */
export function priorityHeapLayout(limit: number): Layout {
  return memoryLayout(limit, ALLOCATOR + HEAP_WORDS);
}

/** The coder of records: the field `by` of an item, or else the item itself, and then the item. */
export function withPriority<T>(coder: Coder<T>, by: string | undefined): Coder<T> {
  function writeField(buffer: WordBuffer, item: T, field: string): void {
    if (typeof item !== "object" || item === null) throw EncodeFailure.expecting("an object", item);
    try {
      writeOrderedFloat(buffer, item[field as keyof T]);
    } catch (error) {
      throw EncodeFailure.at(error, item, field);
    }
  }
  return defineCoder<T>({
    ...coder,
    width: coder.width && PRIORITY_WORDS + coder.width,
    array: undefined,
    write(buffer, item): void {
      if (by === undefined) writeOrderedFloat(buffer, item);
      else writeField(buffer, item, by);
      coder.write(buffer, item);
    },
    read(buffer): T {
      buffer.skip(PRIORITY_WORDS);
      return coder.read(buffer);
    },
  });
}

/** Whether the slot at `a` leaves the queue before the one at `b`. */
function isBefore(words: Int32Array, a: number, b: number): boolean {
  if (words[a] !== words[b]) return words[a] < words[b];
  if (words[a + 1] !== words[b + 1]) return words[a + 1] < words[b + 1];
  if (words[a + SERIAL] !== words[b + SERIAL]) return words[a + SERIAL] < words[b + SERIAL];
  return words[a + SERIAL + 1] < words[b + SERIAL + 1];
}

/** Records that {@linkcode withPriority} wrote, lowest first. */
export class PriorityHeap implements RecordStore {
  readonly memory: Memory;
  readonly #handle: Handle;
  readonly #allocator: Heap;
  readonly #array: GrowableArray;
  readonly #latch: Latch;
  readonly #recordWidth: number;
  readonly #isInline: boolean;
  readonly #slotWidth: number;

  /** For records of `width` words, or 0 if that varies. Zeroed memory needs no setting up. */
  constructor(owner: Shared, width: number) {
    const memory = this.memory = new Memory(owner);
    this.#handle = owner.handle;
    this.#recordWidth = width;
    this.#isInline = width > 0 && width <= PRIORITY_WORDS + MOST_INLINE;
    this.#slotWidth = ITEM + (this.#isInline ? width - PRIORITY_WORDS : 1);
    this.#allocator = new Heap(owner, memory, ALLOCATOR);
    this.#array = new GrowableArray(memory, this.#allocator, { at: ARRAY, width: this.#slotWidth });
    this.#latch = new Latch(owner.handle, {
      words: memory.words,
      index: LATCH,
      repair: () => {
        if (memory.current()[HOLE] !== 0) this.#sift();
        this.#reachTarget(undefined);
        this.#freeLoose();
      },
    });
  }

  get size(): number {
    assertNoTransaction(this.#handle);
    return this.#latch.run(() => this.memory.words[COUNT]);
  }

  couldHold(length: number): boolean {
    return this.#allocator.couldHold(length);
  }

  put(source: Int32Array, _length: number, count: number): boolean {
    assertNoTransaction(this.#handle);
    return this.#latch.call(this.#put, this, source, count);
  }

  take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    assertNoTransaction(this.#handle);
    if (keep && max > 1) return this.#copyInOrder(target!, max);
    return this.#latch.call(this.#take, this, target, max, keep);
  }

  #put(source: Int32Array, count: number): boolean {
    const size = this.memory.current()[COUNT];
    if (!this.#array.reserve(size, count) || !this.#fillSlots(source, count)) return false;
    this.memory.words[TARGET] = size + count;
    this.#reachTarget(undefined);
    this.memory.words[LOOSE] = 0;
    return true;
  }

  #take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    const count = Math.min(max, this.memory.current()[COUNT]);
    if (count === 0) return 0;
    if (!keep) return this.#removeLowest(count, target);
    this.#copyRecord(this.#array.start, target!);
    return 1;
  }

  #slotAt(index: number): number {
    return this.#array.start + index * this.#slotWidth;
  }

  /** Makes slots of the records, after those in the heap. With no memory for all, it keeps none. */
  #fillSlots(source: Int32Array, count: number): boolean {
    const { memory } = this, size = memory.words[COUNT];
    let filled = 0;
    try {
      for (let from = 0; filled < count; filled++) {
        const length = this.#recordWidth || source[from] + 1;
        if (!this.#fillSlot(size + filled, source, from, length)) return false;
        from += length;
      }
      return true;
    } finally {
      if (filled < count) {
        this.#freeLoose();
        this.#array.shrink(size);
      }
    }
  }

  #fillSlot(index: number, source: Int32Array, from: number, length: number): boolean {
    const block = this.#isInline ? undefined : this.#allocator.allocate(length);
    if (block === 0) return false;
    const { words } = this.memory, slot = this.#slotAt(index);
    const priority = this.#recordWidth > 0 ? from : from + 1;
    copyWords(source, priority, words, slot, PRIORITY_WORDS);
    // The high word first: a death between the two then skips numbers, and repeats none.
    const low = words[NEXT_SERIAL + 1] + 1;
    if (low === SERIAL_CARRY) words[NEXT_SERIAL]++;
    words[NEXT_SERIAL + 1] = low === SERIAL_CARRY ? 0 : low;
    copyWords(words, NEXT_SERIAL, words, slot + SERIAL, ITEM - SERIAL);
    if (block === undefined) {
      copyWords(source, from + PRIORITY_WORDS, words, slot + ITEM, length - PRIORITY_WORDS);
    } else {
      copyWords(source, from, words, block, length);
      words[slot + ITEM] = block;
      words[LOOSE] = index + 1;
    }
    return true;
  }

  #freeLoose(): void {
    const { words } = this.memory;
    while (words[LOOSE] > words[COUNT]) {
      this.#allocator.free(words[this.#slotAt(--words[LOOSE]) + ITEM]);
    }
    words[LOOSE] = 0;
  }

  #removeLowest(count: number, target: WordBuffer | undefined): number {
    const { words } = this.memory, size = words[COUNT];
    words[TARGET] = size - count;
    try {
      this.#reachTarget(target);
    } catch (error) {
      if (!(error instanceof CapacityError)) throw error;
      // The process has no memory for a longer copy. Those that have left must reach the caller.
      words[TARGET] = words[COUNT];
      if (words[COUNT] === size) throw error;
    }
    this.#array.shrink(words[COUNT]);
    return size - words[COUNT];
  }

  /** Brings COUNT to TARGET. The records that leave go onto `target`. */
  #reachTarget(target: WordBuffer | undefined): void {
    const { words } = this.memory;
    while (words[COUNT] < words[TARGET]) {
      const count = words[COUNT];
      this.#move(count, count, count + 1);
    }
    while (words[COUNT] > words[TARGET]) {
      const last = words[COUNT] - 1;
      // When all go and nobody wants them, the order does not matter, and the last needs no
      // sifting.
      const index = target === undefined && words[TARGET] === 0 ? last : 0;
      const slot = this.#slotAt(index), block = words[slot + ITEM];
      if (target !== undefined) this.#copyRecord(slot, target);
      if (index === last) words[COUNT] = last;
      else this.#move(last, 0, last);
      if (!this.#isInline) this.#allocator.free(block);
    }
  }

  /** Sifts the slot at index `from` into a heap of `count` slots, starting at index `hole`. */
  #move(from: number, hole: number, count: number): void {
    const { words } = this.memory;
    copyWords(words, this.#slotAt(from), words, HELD, this.#slotWidth);
    words[NEXT_COUNT] = count;
    words[HOLE] = hole + 1;
    this.#sift();
  }

  #sift(): void {
    const { words } = this.memory, { start } = this.#array, width = this.#slotWidth;
    const count = words[COUNT] = words[NEXT_COUNT];
    let hole = words[HOLE] - 1;
    while (hole > 0) {
      const parent = (hole - 1) / ARITY | 0;
      if (!isBefore(words, HELD, start + parent * width)) break;
      copyWords(words, start + parent * width, words, start + hole * width, width);
      hole = parent;
      words[HOLE] = hole + 1;
    }
    for (let first = hole * ARITY + 1; first < count; first = hole * ARITY + 1) {
      let lowest = first;
      for (let child = first + 1, end = Math.min(first + ARITY, count); child < end; child++) {
        if (isBefore(words, start + child * width, start + lowest * width)) lowest = child;
      }
      if (!isBefore(words, start + lowest * width, HELD)) break;
      copyWords(words, start + lowest * width, words, start + hole * width, width);
      hole = lowest;
      words[HOLE] = hole + 1;
    }
    copyWords(words, HELD, words, start + hole * width, width);
    words[HOLE] = 0;
  }

  #recordLength(slot: number): number {
    const { words } = this.memory;
    return this.#recordWidth || words[words[slot + ITEM]] + 1;
  }

  #copyRecord(slot: number, target: WordBuffer): void {
    const { words } = this.memory;
    if (!this.#isInline) return target.append(words, words[slot + ITEM], this.#recordLength(slot));
    target.append(words, slot, PRIORITY_WORDS);
    target.append(words, slot + ITEM, this.#slotWidth - ITEM);
  }

  /** Copies every slot's order and record under the latch, and sorts them after releasing it. */
  #copyInOrder(target: WordBuffer, max: number): number {
    const copy = WordBuffer.rent(), starts: number[] = [];
    this.#latch.run(() => {
      const words = this.memory.current();
      for (let index = 0; index < words[COUNT]; index++) {
        starts.push(copy.length);
        copy.append(words, this.#slotAt(index), ITEM);
        this.#copyRecord(this.#slotAt(index), copy);
      }
    });
    const { words } = copy;
    const lowest = starts.sort((a, b) => isBefore(words, a, b) ? -1 : 1).slice(0, max);
    for (const start of lowest) {
      target.append(words, start + ITEM, this.#recordWidth || words[start + ITEM] + 1);
    }
    copy.release();
    return lowest.length;
  }
}
