// The store of a `BlockingCollection` that drops items when it is full: a circular, doubly linked
// list of records under one latch. The ring would not do, since a producer there can neither take
// back the newest record, nor drop and add in one step.
//
// New records are linked with one shift, which may take the list past its capacity. A take only
// notes how many records go. `#trim` then unlinks one record with each shift, and a repair just
// runs it again.

import { type Handle, Latch, type Shared } from "@interlock/sync/internal";
import type { Coder } from "../../codec/coder.ts";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import { NO_MOVE, Shift, shiftWords, type Write } from "../list/shift.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import { Memory } from "../memory/memory.ts";
import { RecordItems, type RecordStore } from "../record_items.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import { BuiltInStoreChannel, type Offer } from "./store_channel.ts";

/** Which item goes when there is no room for a new one. */
export type DropMode = "dropOldest" | "dropNewest" | "dropWrite";

// Words of a node, which is a block of the heap:
const NEXT = 0;
const PREVIOUS = 1;
const RECORD = 2;

// Words of the list, which starts as a node with no record, the sentinel. A link of 0 leads to it
// too:
//   LATCH
//   COUNT    of records
//   TAKING   how many of the oldest are still to go to a take
//   ADDED    the first node of the latest add
//   DROPPED  two words: how many records were dropped, the low half first
//   SHIFT, and then the heap
const LATCH = 2;
const COUNT = 3;
const TAKING = 4;
const ADDED = 5;
const DROPPED = 6;
const SHIFT = 8;
/** An unlinking has the most writes: two links, COUNT and DROPPED. */
const HEAP = SHIFT + shiftWords(5);

/** The words that it needs when it is empty. */
export const DROPPING_QUEUE_WORDS: number = HEAP + HEAP_WORDS;

/**
 * The most words that it can need for records of a fixed width: a full list, and as long a range.
 */
export function droppingQueueWords(capacity: number, width: number): number {
  const HEAP_HEADER = 1;
  return DROPPING_QUEUE_WORDS + 2 * capacity * (HEAP_HEADER + RECORD + width);
}

interface DroppingOptions {
  /** The word at which the list starts. */
  start: number;
  capacity: number;
  mode: DropMode;
}

class DroppingQueue implements RecordStore {
  readonly memory: Memory;
  readonly #handle: Handle;
  readonly #heap: Heap;
  readonly #shift: Shift;
  readonly #latch: Latch;
  readonly #at: number;
  readonly #width: number;
  readonly #capacity: number;
  readonly #mode: DropMode;

  /** A list in zeroed memory needs no setting up. */
  constructor(owner: Shared, width: number, { start, capacity, mode }: DroppingOptions) {
    const memory = this.memory = new Memory(owner);
    this.#handle = owner.handle;
    this.#heap = new Heap(owner, memory, start + HEAP);
    this.#shift = new Shift(memory, start + SHIFT);
    this.#at = start;
    this.#width = width;
    this.#capacity = capacity;
    this.#mode = mode;
    this.#latch = new Latch(owner.handle, {
      words: memory.words,
      index: start + LATCH,
      repair: () => {
        this.#shift.finish();
        this.#trim();
      },
    });
  }

  get size(): number {
    return this.#held((words) => words[this.#at + COUNT]);
  }

  get droppedCount(): number {
    return this.#held(() => this.#dropped());
  }

  couldHold(length: number): boolean {
    return this.#heap.couldHold(RECORD + length);
  }

  put(source: Int32Array, length: number, count: number): boolean {
    return this.#held((words) => {
      if (this.#mode === "dropWrite" && words[this.#at + COUNT] + count > this.#capacity) {
        this.#shift.run(NO_MOVE, ...this.#countDropped(count));
        return true;
      }
      const nodes = this.#allocate(source, length);
      if (nodes === undefined) return false;
      this.#append(nodes);
      this.#trim();
      return true;
    });
  }

  take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    return this.#held((words) => {
      const at = this.#at, count = Math.min(max, words[at + COUNT]);
      for (let i = 0, node = words[at + NEXT]; i < count; i++, node = words[node + NEXT]) {
        target?.append(words, node + RECORD, this.#width || words[node + RECORD] + 1);
      }
      if (keep) return count;
      words[at + TAKING] = count;
      this.#trim();
      return count;
    });
  }

  #held<R>(fn: (words: Int32Array) => R): R {
    assertNoTransaction(this.#handle);
    return this.#latch.run(() => fn(this.memory.current()));
  }

  /** A node for each record, or `undefined` if there is no memory for them all. */
  #allocate(source: Int32Array, length: number): number[] | undefined {
    const nodes: number[] = [];
    let from = 0;
    try {
      while (from < length) {
        const size = this.#width || source[from] + 1, node = this.#heap.allocate(RECORD + size);
        if (node === 0) return undefined;
        nodes.push(node);
        copyWords(source, from, this.memory.words, node + RECORD, size);
        from += size;
      }
      return nodes;
    } finally {
      if (from < length) nodes.forEach((node) => this.#heap.free(node));
    }
  }

  #append(nodes: number[]): void {
    const { words } = this.memory, at = this.#at, newest = words[at + PREVIOUS] || at;
    for (let i = 0; i < nodes.length; i++) {
      words[nodes[i] + PREVIOUS] = i > 0 ? nodes[i - 1] : newest;
      words[nodes[i] + NEXT] = i + 1 < nodes.length ? nodes[i + 1] : at;
    }
    this.#shift.run(
      NO_MOVE,
      [newest + NEXT, nodes[0]],
      [at + PREVIOUS, nodes[nodes.length - 1]],
      [at + ADDED, nodes[0]],
      [at + COUNT, words[at + COUNT] + nodes.length],
    );
  }

  /** Unlinks the records that were taken, and drops those beyond the capacity. */
  #trim(): void {
    const { words } = this.memory, at = this.#at;
    while (words[at + TAKING] > 0) {
      this.#unlink(words[at + NEXT], [at + TAKING, words[at + TAKING] - 1]);
    }
    while (words[at + COUNT] > this.#capacity) {
      const link = this.#mode === "dropOldest" ? at + NEXT : words[at + ADDED] + PREVIOUS;
      this.#unlink(words[link], ...this.#countDropped(1));
    }
  }

  #unlink(node: number, ...counts: Write[]): void {
    const { words } = this.memory, next = words[node + NEXT], previous = words[node + PREVIOUS];
    this.#shift.run(
      NO_MOVE,
      [previous + NEXT, next],
      [next + PREVIOUS, previous],
      [this.#at + COUNT, words[this.#at + COUNT] - 1],
      ...counts,
    );
    this.#heap.free(node);
  }

  #dropped(): number {
    const { words } = this.memory, at = this.#at + DROPPED;
    return (words[at] >>> 0) + words[at + 1] * 2 ** 32;
  }

  #countDropped(count: number): Write[] {
    const at = this.#at + DROPPED, sum = this.#dropped() + count;
    return [[at, sum | 0], [at + 1, sum / 2 ** 32 | 0]];
  }
}

/** The channel whose adds never wait. */
export class DroppingChannel<T> extends BuiltInStoreChannel<T> {
  readonly #queue: DroppingQueue;

  constructor(owner: Shared, coder: Coder<T>, options: DroppingOptions) {
    const queue = new DroppingQueue(owner, coder.width, options);
    super(owner, new RecordItems(queue, coder), { capacity: options.capacity });
    this.#queue = queue;
  }

  get droppedCount(): number {
    return this.#queue.droppedCount;
  }

  /** Only a lack of memory makes it refuse an offer, and it does not wait for that either. */
  override assertCouldHold({ contents }: Offer<WordBuffer>): void {
    throw this.items.exhausted(contents);
  }

  protected override isWithinCapacity(): boolean {
    return true;
  }
}
