// The queue between the pool's thread and its workers: a ring of slots, each with an item and a result.
//
// The pool's thread fills a slot, opens it, and offers its position. A worker that takes a position
// swaps the slot's STATE from OPEN to a mark of its own, so positions are only hints: the pool's
// thread may skip a slot that is still in use, take one back, or offer all of them again. The worker
// then writes the result, and the slot's number to its own outbox. A slot belongs to one thread at a
// time, so all else in it but FLAGS is plain memory.

import { addMemoryPressure } from "@interlock/sync/internal";
import { type EncodedItem, storeItem } from "./item_format.ts";
import { floatsOf, HEAP_IN_USE, LINE, type PoolState } from "./pool_state.ts";

// Words, a line for each group:
//   LOADS   for items and for results, the words in large areas
//   FRONT   the slot whose result an ordered stage needs next
//   POSTED  for each worker, how many results it has put in its outbox
// Then each worker's outbox, a ring of `slot << OUTCOME_BITS | outcome`, and then the slots:
//   STATE   CLOSED, OPEN, or CLAIMED plus the mark of whoever claimed it last
//   FLAGS   free for the ring's user
//   INDEX   a float
//   ITEM    the place and size of its area in the pool's heap, or zeros
//   RESULT  likewise
const LOADS = 0;
const FRONT = LINE;
const POSTED = 2 * LINE;

const STATE = 0;
const FLAGS = 1;
const INDEX = 2;
const SLOT_WORDS = 8;
/** One of a slot's two areas. */
export const ITEM = 4;
/** The other. */
export const RESULT = 6;
export type Side = typeof ITEM | typeof RESULT;

const CLOSED = 0;
const OPEN = 1;
const CLAIMED = 2;

const OUTCOME_BITS = 2;

/** What came of an item. With `one` from a filter, the result is the item itself. */
export const Outcome = { nothing: 0, one: 1, list: 2, error: 3 } as const;

const SMALLEST_AREA = 4;
/** An area of up to this many words stays with its slot, which spares small items the allocator. */
const SMALL_AREA = 256;
/** Large items, and large results, stop the intake beyond this many words (32 MiB). */
const BUDGET = 2 ** 23;

/**
 * One thread's view of a slot ring.
 *
 * @internal
 */
export class SlotRing {
  readonly state: PoolState;
  /** How many slots there are, and entries in an outbox: a power of two. */
  readonly length: number;
  readonly #words: Int32Array;
  readonly #outboxes: Int32Array;
  readonly #slots: Int32Array;
  readonly #indices: Float64Array;
  /** For each worker, how many of its results this thread has collected. */
  readonly #collected: number[];

  constructor(state: PoolState, buffer: SharedArrayBuffer) {
    this.state = state;
    this.#words = new Int32Array(buffer);
    this.#outboxes = this.#words.subarray(POSTED + state.size * LINE);
    this.length = this.#outboxes.length / (state.size + SLOT_WORDS);
    this.#slots = this.#outboxes.subarray(state.size * this.length);
    this.#indices = floatsOf(this.#slots);
    this.#collected = new Array(state.size).fill(0);
  }

  /** There are slots for twice the capacity, so that offers never lap the workers. */
  static bytesFor({ size }: PoolState, capacity: number): number {
    const length = 2 ** Math.ceil(Math.log2(capacity) + 1);
    return (POSTED + size * LINE + length * (size + SLOT_WORDS)) * 4;
  }

  slotAt(position: number): number {
    return position & this.length - 1;
  }

  /** The slot whose result is needed next. */
  get front(): number {
    return Atomics.load(this.#words, FRONT);
  }

  set front(slot: number) {
    Atomics.store(this.#words, FRONT, slot);
  }

  indexOf(slot: number): number {
    return this.#indices[slot * SLOT_WORDS + INDEX >> 1];
  }

  /** Describes the item of a slot that is not open yet. */
  label(slot: number, index: number, flags = 0): void {
    this.#indices[slot * SLOT_WORDS + INDEX >> 1] = index;
    this.#slots[slot * SLOT_WORDS + FLAGS] = flags;
  }

  flagsOf(slot: number): number {
    return Atomics.load(this.#slots, slot * SLOT_WORDS + FLAGS);
  }

  addFlags(slot: number, flags: number): void {
    Atomics.or(this.#slots, slot * SLOT_WORDS + FLAGS, flags);
  }

  open(slot: number): void {
    Atomics.store(this.#slots, slot * SLOT_WORDS + STATE, OPEN);
  }

  isOpen(slot: number): boolean {
    return Atomics.load(this.#slots, slot * SLOT_WORDS + STATE) === OPEN;
  }

  tryClaim(slot: number, mark: number): boolean {
    return this.#trySwap(slot, CLAIMED + mark);
  }

  /** Takes a slot back, unless a worker has claimed it. */
  tryClose(slot: number): boolean {
    return this.#trySwap(slot, CLOSED);
  }

  /** Negative for a slot that is open or was taken back. */
  markOf(slot: number): number {
    return Atomics.load(this.#slots, slot * SLOT_WORDS + STATE) - CLAIMED;
  }

  /** For the thread that has the slot. */
  setMark(slot: number, mark: number): void {
    Atomics.store(this.#slots, slot * SLOT_WORDS + STATE, CLAIMED + mark);
  }

  /** Hands a slot back to the pool's thread. */
  post(worker: number, slot: number, outcome: number): void {
    // Only this worker writes the count.
    const serial = this.#words[POSTED + worker * LINE];
    this.#outboxes[worker * this.length + this.slotAt(serial)] = slot << OUTCOME_BITS | outcome;
    Atomics.store(this.#words, POSTED + worker * LINE, serial + 1);
  }

  get hasResults(): boolean {
    const collected = this.#collected;
    for (let worker = 0; worker < collected.length; worker++) {
      if (collected[worker] !== Atomics.load(this.#words, POSTED + worker * LINE)) return true;
    }
    return false;
  }

  /** Passes on each slot that was posted since the last time. `take` may collect too. */
  collect(take: (slot: number, outcome: number) => void): void {
    const collected = this.#collected;
    for (let worker = 0; worker < collected.length; worker++) {
      const posted = Atomics.load(this.#words, POSTED + worker * LINE);
      while ((posted - collected[worker] | 0) > 0) {
        const entry = this.#outboxes[worker * this.length + this.slotAt(collected[worker])];
        collected[worker] = collected[worker] + 1 | 0;
        take(entry >>> OUTCOME_BITS, entry & (1 << OUTCOME_BITS) - 1);
      }
    }
  }

  isOverBudget(side: Side): boolean {
    return Atomics.load(this.#words, LOADS + side) > BUDGET;
  }

  /**
   * Whether items or results are over their budget. The reads are plain, since this is asked for each
   * item: a worker posts after each change, so a stale answer lasts only until the next `collect`.
   */
  get isAnyOverBudget(): boolean {
    return this.#words[LOADS + ITEM] > BUDGET || this.#words[LOADS + RESULT] > BUDGET;
  }

  /** Where in the heap an area starts. */
  areaOf(slot: number, side: Side): number {
    return this.#slots[slot * SLOT_WORDS + side];
  }

  /**
   * Copies an item to an area, which grows if it must. Throws if the pool's memory is used up. Only
   * the pool's thread stores items, and it cannot wait: so for an item this may be false, and store
   * nothing.
   */
  store(slot: number, side: Side, item: EncodedItem): boolean {
    const { length } = item;
    const { state } = this;
    const field = slot * SLOT_WORDS + side;
    if (length > this.#slots[field + 1]) {
      this.free(slot, side);
      const size = length > SMALL_AREA ? length : 2 ** (32 - Math.clz32(length - 1 | 3));
      const area = side === ITEM ? state.tryAllocate(size) : state.allocate(size);
      if (area === HEAP_IN_USE) return false;
      this.#assign(field, area, size);
    }
    // The original is likely garbage from now on, and V8 lets several of this size pile up.
    if (length > BUDGET) addMemoryPressure(length * 4);
    storeItem(state.memory.current(), this.#slots[field], item);
    return true;
  }

  /** Makes room for a small result, if it can be had now, which keeps the workers off the heap. */
  prepareResult(slot: number): void {
    const field = slot * SLOT_WORDS + RESULT;
    if (this.#slots[field] !== 0) return;
    const area = this.state.tryAllocate(SMALLEST_AREA);
    if (area !== HEAP_IN_USE) this.#assign(field, area, SMALLEST_AREA);
  }

  /** Makes an area of another ring of this pool the item of `slot`, without a copy. */
  swapItem(slot: number, from: { ring: SlotRing; slot: number; side: Side }): void {
    const other = from.ring;
    const mine = slot * SLOT_WORDS + ITEM;
    const theirs = from.slot * SLOT_WORDS + from.side;
    const area = this.#slots[mine], size = this.#slots[mine + 1];
    this.#assign(mine, other.#slots[theirs], other.#slots[theirs + 1]);
    other.#assign(theirs, area, size);
  }

  /** Frees an item that fills the budget by itself, so that its result can take its place. */
  freeHugeItem(slot: number): void {
    if (this.#slots[slot * SLOT_WORDS + ITEM + 1] > BUDGET) this.free(slot, ITEM);
  }

  freeLargeAreas(slot: number): void {
    // With none in the ring, this spares fetching the slot from its worker's cache.
    if (this.#words[LOADS + ITEM] === 0 && this.#words[LOADS + RESULT] === 0) return;
    const first = slot * SLOT_WORDS;
    if (this.#slots[first + ITEM + 1] > SMALL_AREA) this.free(slot, ITEM);
    if (this.#slots[first + RESULT + 1] > SMALL_AREA) this.free(slot, RESULT);
  }

  free(slot: number, side: Side): void {
    const area = this.areaOf(slot, side);
    this.#assign(slot * SLOT_WORDS + side, 0, 0);
    if (area !== 0) this.state.free(area);
  }

  /** Makes the ring as new, once no worker can touch it. Only the first `used` slots were filled. */
  reset(used: number): void {
    for (let slot = 0; slot < used; slot++) {
      this.free(slot, ITEM);
      this.free(slot, RESULT);
    }
    this.#slots.fill(0, 0, used * SLOT_WORDS);
    this.#words.fill(0, 0, POSTED + this.state.size * LINE);
  }

  #trySwap(slot: number, state: number): boolean {
    return Atomics.compareExchange(this.#slots, slot * SLOT_WORDS + STATE, OPEN, state) === OPEN;
  }

  /** In this order, a death at any point leaves the load too low, which stops no one. */
  #assign(field: number, area: number, size: number): void {
    const side = field % SLOT_WORDS;
    const before = this.#slots[field + 1];
    const wasFull = before > SMALL_AREA && Atomics.sub(this.#words, LOADS + side, before) > BUDGET;
    // Workers may be asleep because the results took too much room.
    if (wasFull && side === RESULT) this.state.events.notify();
    this.#slots[field] = area;
    this.#slots[field + 1] = size;
    if (size > SMALL_AREA) Atomics.add(this.#words, LOADS + side, size);
  }
}
