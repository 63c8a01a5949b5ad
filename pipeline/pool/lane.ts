// The queue between a pool stage and its workers: a ring of slots, each with an item and a result.
//
// The stage fills a slot and offers its position. A worker that draws a position swaps the slot's
// STATE from READY to its own mark, so positions are only hints: the stage may skip a slot that is
// still in use, or offer all of them again. The worker then writes the result, and the slot's number
// to its own outbox. A slot belongs to one thread at a time, so all else in it is plain memory.

import { copyWords, type Spec, type WordBuffer } from "@interlock/collections/internal";
import { Futex, register } from "@interlock/sync/internal";
import type { StepKind } from "../stages/step_settings.ts";
import { type Board, HEAP_IN_USE, LINE } from "./board.ts";
import { LaneDesk } from "./lane_desk.ts";
import { type Desk, floatsOf, Work, type WorkSettings } from "./work.ts";

// Words, a line for each group:
//   NEWS     the stage sleeps here; a worker pulses it on running dry, or with many results waiting
//   EAGER    1 if the stage wants to hear of the very next result
//   LOADS    for items and for results, the words in large areas
//   FRONT    the slot whose result an ordered stage needs next
//   for each worker, how many results it has put in its outbox
// Then each worker's outbox, a ring of `slot << 2 | outcome`, and then the slots:
//   STATE     READY, or TAKEN plus the seat of the worker that last started it
//   FAILURES  how many tries have failed
//   INDEX     a float
//   ITEM      the place and size of its area in the pool's heap, or zeros
//   RESULT    likewise
const NEWS = 0;
const EAGER = LINE;
const LOADS = 2 * LINE;
const FRONT = 3 * LINE;
const POSTED = 4 * LINE;

const STATE = 0;
const FAILURES = 1;
const INDEX = 2;
const SLOT_WORDS = 8;
/** One of a slot's two areas. */
export const ITEM = 4;
/** The other. */
export const RESULT = 6;
export type Side = typeof ITEM | typeof RESULT;

const READY = 1;
const TAKEN = 2;

const SMALLEST_AREA = 4;
/** An area of up to this many words stays with its slot, which spares small items the allocator. */
const SMALL_AREA = 256;
/** Large items, and large results, stop the intake beyond this many words (32 MiB). */
const BUDGET = 2 ** 23;

/** What came of an item. With `one` from a filter, the result is the item itself. */
export const Outcome = { nothing: 0, one: 1, list: 2, error: 3 } as const;

export interface LaneSettings extends WorkSettings {
  kind: StepKind;
  capacity: number;
  retries: number;
  input: Spec;
  output: Spec;
}

/** Twice the capacity, so that even with skipped slots the offers never lap the workers. */
function slotsFor(capacity: number): number {
  return 2 ** Math.ceil(Math.log2(capacity) + 1);
}

/** @internal */
export class Lane extends Work<LaneSettings> {
  static {
    register(this, "WorkerPool.Lane", import.meta.url);
  }

  /** How many slots there are, and entries in an outbox: a power of two. */
  readonly length: number = slotsFor(this.settings.capacity);
  readonly news: Futex = new Futex(this.handle, this.words, NEWS);
  readonly #outboxes = this.words.subarray(POSTED + this.board.size * LINE);
  readonly #slots = this.#outboxes.subarray(this.board.size * this.length);
  readonly #indices = floatsOf(this.#slots);
  readonly #labelled: number[] = [];

  constructor(board: Board, settings: LaneSettings) {
    super(
      board,
      settings,
      () => POSTED + board.size * LINE + slotsFor(settings.capacity) * (board.size + SLOT_WORDS),
    );
  }

  deskFor(seat: number): Desk {
    return new LaneDesk(this, seat);
  }

  /** The slot whose result is needed next. */
  get front(): number {
    return Atomics.load(this.words, FRONT);
  }

  set front(slot: number) {
    Atomics.store(this.words, FRONT, slot);
  }

  /** Readies a slot whose item is stored for the next `offer`. */
  label(slot: number, index: number): void {
    this.#indices[(slot * SLOT_WORDS + INDEX) / 2] = index;
    this.#slots[slot * SLOT_WORDS + FAILURES] = 0;
    this.#labelled.push(slot);
  }

  /**
   * Opens the labelled slots, and offers the positions below `limit`. An atomic write for each item
   * as it came would wait each time for the cache lines that workers had last.
   */
  offer(limit: number): void {
    for (const slot of this.#labelled) Atomics.store(this.#slots, slot * SLOT_WORDS + STATE, READY);
    this.#labelled.length = 0;
    this.dealer.offer(limit);
  }

  /** Takes a slot back from a dead worker, and opens it again if it may be retried. */
  salvage(slot: number): boolean {
    // The result may be half assigned, or so large that no worker would start another item.
    this.#free(slot * SLOT_WORDS + RESULT);
    if (!this.mayRetry(slot)) return false;
    Atomics.store(this.#slots, slot * SLOT_WORDS + STATE, READY);
    return true;
  }

  isOpen(slot: number): boolean {
    return Atomics.load(this.#slots, slot * SLOT_WORDS + STATE) === READY;
  }

  tryTake(slot: number, seat: number): boolean {
    const state = slot * SLOT_WORDS + STATE;
    return Atomics.compareExchange(this.#slots, state, READY, TAKEN + seat) === READY;
  }

  wasTakenBy(slot: number, seat: number): boolean {
    return Atomics.load(this.#slots, slot * SLOT_WORDS + STATE) === TAKEN + seat;
  }

  indexOf(slot: number): number {
    return this.#indices[(slot * SLOT_WORDS + INDEX) / 2];
  }

  /** Counts a failed try, and tells whether another is allowed. */
  mayRetry(slot: number): boolean {
    return this.#slots[slot * SLOT_WORDS + FAILURES]++ < this.settings.retries;
  }

  /** How many results the worker has ever posted. It wraps. */
  posted(seat: number): number {
    return Atomics.load(this.words, POSTED + seat * LINE);
  }

  /** Adds the worker's result number `serial` to its outbox. */
  post(seat: number, serial: number, notice: number): void {
    this.#outboxes[seat * this.length + (serial & this.length - 1)] = notice;
    Atomics.store(this.words, POSTED + seat * LINE, serial + 1);
  }

  /** The stage must look at the outboxes once more after this. */
  askForNews(): void {
    Atomics.store(this.words, EAGER, 1);
  }

  /** Whether the stage has asked for news since this was last true. Call it after `post`. */
  takeRequestForNews(): boolean {
    return Atomics.load(this.words, EAGER) === 1 && Atomics.exchange(this.words, EAGER, 0) === 1;
  }

  notice(seat: number, serial: number): number {
    return this.#outboxes[seat * this.length + (serial & this.length - 1)];
  }

  isOverBudget(side: Side): boolean {
    return Atomics.load(this.words, LOADS + side) > BUDGET;
  }

  /** Where in the heap an area starts. */
  areaOf(slot: number, side: Side): number {
    return this.#slots[slot * SLOT_WORDS + side];
  }

  /**
   * Copies a buffer to an area, which grows if it must. Throws if the pool's memory is used up. Only
   * the stage stores items, and it cannot wait: so for an item this may be false, and store nothing.
   */
  store(slot: number, side: Side, { words, length }: WordBuffer): boolean {
    const { board } = this;
    const field = slot * SLOT_WORDS + side;
    if (length > this.#slots[field + 1]) {
      this.#free(field);
      const size = length > SMALL_AREA ? length : 2 ** (32 - Math.clz32(length - 1 | 3));
      const area = side === ITEM ? board.tryAllocate(size) : board.allocate(size);
      if (area === HEAP_IN_USE) return false;
      this.#assign(field, area, size);
      if (side === ITEM) this.#readyResult(slot);
    }
    copyWords(words, 0, board.memory.current(), this.#slots[field], length);
    return true;
  }

  /** Makes one of `other`'s areas the item of `slot`, without a copy. */
  swap(slot: number, other: Lane, otherSlot: number, side: Side): void {
    const mine = slot * SLOT_WORDS + ITEM;
    const theirs = otherSlot * SLOT_WORDS + side;
    const area = this.#slots[mine], size = this.#slots[mine + 1];
    this.#assign(mine, other.#slots[theirs], other.#slots[theirs + 1]);
    other.#assign(theirs, area, size);
  }

  /** Frees a slot's large areas. */
  vacate(slot: number): void {
    const first = slot * SLOT_WORDS;
    if (this.#slots[first + ITEM + 1] > SMALL_AREA) this.#free(first + ITEM);
    if (this.#slots[first + RESULT + 1] > SMALL_AREA) this.#free(first + RESULT);
  }

  /** Frees the areas of the first `count` slots, once no worker can touch them. */
  clear(count: number): void {
    for (let slot = 0; slot < count; slot++) {
      this.#free(slot * SLOT_WORDS + ITEM);
      this.#free(slot * SLOT_WORDS + RESULT);
    }
  }

  /** Room for a small result, if it can be had now, which keeps the workers off the heap's latch. */
  #readyResult(slot: number): void {
    const field = slot * SLOT_WORDS + RESULT;
    if (this.settings.kind !== "map" || this.#slots[field] !== 0) return;
    const area = this.board.tryAllocate(SMALLEST_AREA);
    if (area !== HEAP_IN_USE) this.#assign(field, area, SMALLEST_AREA);
  }

  #free(field: number): void {
    const area = this.#slots[field];
    this.#assign(field, 0, 0);
    if (area !== 0) this.board.free(area);
  }

  /** In this order, a death at any point leaves the load too low, which stops no one. */
  #assign(field: number, area: number, size: number): void {
    const load = LOADS + field % SLOT_WORDS;
    const before = this.#slots[field + 1];
    // Workers may be asleep because the results took too much room.
    if (before > SMALL_AREA && Atomics.sub(this.words, load, before) > BUDGET) {
      this.board.bell.notify();
    }
    this.#slots[field] = area;
    this.#slots[field + 1] = size;
    if (size > SMALL_AREA) Atomics.add(this.words, load, size);
  }
}
