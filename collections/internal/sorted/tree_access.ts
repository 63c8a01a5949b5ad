// Who may use the ordered table, and when.
//
// Writers take turns at one latch. Readers take none: they read, then check that the latch was not
// held meanwhile, and start again if it was. So that a long read ends under constant writing, a
// reader that keeps failing takes a second latch, PRIORITY, at which new writers wait. It then
// reads as before. A reader that cannot get PRIORITY goes on without it, and so waits for no other
// reader.

import { type Handle, Latch, spin, SPIN_ROUNDS } from "@interlock/sync/internal";
import type { Memory } from "../memory/memory.ts";
import { ReaderSlots, readerSlotWords } from "../table/reader_slots.ts";
import { type Participant, transactionOf } from "../transaction/transaction.ts";
import { type Tree, TREE_WORDS } from "./tree.ts";

// Words, after the tree's:
//   LATCH
//   PRIORITY  a latch that protects nothing
//   OPEN      set during a transaction
//   READERS   a bit for each reader slot in use
//   READER_SLOTS  from the next cache line on, and then the heap
const LATCH = TREE_WORDS;
const PRIORITY = LATCH + 1;
const OPEN = LATCH + 2;
const READERS = LATCH + 3;
const READER_SLOT_WORDS = /* @__PURE__ */ readerSlotWords(1);
const READER_SLOTS = 2 * READER_SLOT_WORDS;

/** Each one in use costs every write an atomic call. */
const MOST_READER_SLOTS = 8;
/** A small collection has fewer, so that they take little of it. */
const WORDS_PER_READER_SLOT = 64 * READER_SLOT_WORDS;
/** How often a read fails before it holds writers back. */
const TRIES_WITHOUT_PRIORITY = 3;

function readerSlotsFor(limit: number): number {
  return Math.min(Math.ceil(limit / WORDS_PER_READER_SLOT), MOST_READER_SLOTS);
}

/** Where the heap starts in a collection of up to `limit` words. */
export function heapStart(limit: number): number {
  return READER_SLOTS + readerSlotsFor(limit) * READER_SLOT_WORDS;
}

/**
 * The latches of one tree.
 *
 * @internal
 */
export class TreeAccess implements Participant {
  /** The handle of the collection. */
  readonly handle: Handle;
  /** The writers' latch. */
  readonly latch: Latch;
  readonly #memory: Memory;
  readonly #tree: Tree;
  readonly #priority: Latch;
  readonly #readers: ReaderSlots;
  /** What the latch held when the current read began; -1 while this thread holds it. */
  #stamp = -1;

  /** For the tree in `memory`. */
  constructor(handle: Handle, memory: Memory, tree: Tree) {
    const { words, limit } = memory;
    this.handle = handle;
    this.#memory = memory;
    this.#tree = tree;
    this.#readers = new ReaderSlots(words, {
      inUse: READERS,
      start: READER_SLOTS,
      slots: readerSlotsFor(limit),
      parts: 1,
    });
    this.#priority = new Latch(handle, { words, index: PRIORITY });
    this.latch = new Latch(handle, {
      words,
      index: LATCH,
      isBroken: () => words[OPEN] !== 0,
      repair: () => this.repair(),
    });
  }

  /** Whether the current read may have met a change. It should then end, and will be run again. */
  get isStale(): boolean {
    return this.latch.observe() !== this.#stamp;
  }

  /** Runs `fn` until no change overlaps it. It must stand any garbage in the tree. */
  read<R>(fn: (words: Int32Array) => R): R {
    if (transactionOf(this.handle) !== undefined) return this.#runHeld(fn);
    return this.#readFrom(0, fn, false);
  }

  /** Runs `fn` with the latch held, by this call or by the transaction that it is in. */
  write<R>(fn: (words: Int32Array) => R): R {
    const transaction = this.#tree.transaction = transactionOf(this.handle);
    if (transaction !== undefined) return transaction.call(this.#runHeld<R>, this, fn);
    this.#awaitReader();
    return this.latch.call(this.#writeHeld<R>, this, fn);
  }

  /** Takes the latch, after any reader that has priority. */
  hold(): void {
    this.#awaitReader();
    this.latch.acquire();
  }

  /** Finishes the change that a death or a throw cut short. */
  repair(): void {
    this.#readers.startWriting();
    this.#tree.repair();
  }

  /** Marks a transaction's start or end. */
  setOpen(open: boolean): void {
    if (open) this.#readers.startWriting();
    this.#memory.words[OPEN] = open ? 1 : 0;
  }

  #readFrom<R>(tries: number, fn: (words: Int32Array) => R, hasPriority: boolean): R {
    for (;; tries++) {
      if (tries >= TRIES_WITHOUT_PRIORITY && !hasPriority) {
        const read = this.#tryReadWithPriority(tries, fn);
        if (read !== undefined) return read.result;
      }
      this.#stamp = this.latch.observe();
      if (this.#stamp < 0) {
        this.#awaitWriter(tries);
        continue;
      }
      const result = fn(this.#memory.current());
      this.#readers.finishReading();
      if (!this.isStale) return result;
    }
  }

  #tryReadWithPriority<R>(tries: number, fn: (words: Int32Array) => R): { result: R } | undefined {
    return this.#priority.tryRun(() => ({ result: this.#readFrom(tries, fn, true) }));
  }

  #awaitReader(): void {
    if (this.#priority.observe() < 0) this.#priority.run(() => {});
  }

  #writeHeld<R>(fn: (words: Int32Array) => R): R {
    this.#readers.startWriting();
    return this.#runHeld(fn);
  }

  #runHeld<R>(fn: (words: Int32Array) => R): R {
    this.#stamp = -1;
    return fn(this.#memory.current());
  }

  #awaitWriter(tries: number): void {
    if (tries < SPIN_ROUNDS) spin(tries);
    else this.latch.run(() => {});
  }
}
