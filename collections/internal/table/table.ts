// The hash table behind dictionaries, sets, caches and rate limiters. It knows words, not values.
//
// A key's hash picks one of a fixed number of stripes, each with its own latch and slots, so growth
// stops one stripe only and never moves a key to another. A reader takes no latch: it copies the
// value, then checks that no writer began meanwhile. Every conditional write is a
// compare-and-swap on a value's words, and so user code always runs outside.

import { type Handle, type Shared, spin } from "@interlock/sync/internal";
import { hashWords } from "../../codec/hash.ts";
import { MAX_WORDS, type WordBuffer } from "../../codec/word_buffer.ts";
import { ABSENT, headLength, INLINE, PENDING, PRESENT, stateOf, writeEntry } from "./entry.ts";
import { FutexTable } from "./futex_table.ts";
import { Heap } from "../memory/heap.ts";
import { Memory } from "../memory/memory.ts";
import { ReaderSlots } from "./reader_slots.ts";
import { SlotFormat } from "./slots.ts";
import { MOST_PATCHED, Stripe, STRIPE_WORDS } from "./stripe.ts";
import { CONTENDED, StripeReader } from "./stripe_reader.ts";
import { diedInTransaction, TableAccess } from "./table_access.ts";
import {
  FEEDS,
  READERS,
  readerSlotsFor,
  reservedStart,
  STRIPES,
  type TableSettings,
  WAITED_ON,
} from "./table_layout.ts";
import {
  assertStackRoom,
  atomically,
  type Transaction,
  transactionOf,
} from "../transaction/transaction.ts";

const OPTIMISTIC_READS = 3;

/** Where this thread's version of a stripe lies, and what it was at some moment. */
export interface StripeVersion {
  index: number;
  version: number;
}

/**
 * The table, in the memory of `owner`. Keys and values are buffers, as entry.ts describes them.
 *
 * @internal
 */
export class Table {
  /** Identifies the collection, for errors and transactions. */
  readonly handle: Handle;
  /** The owner's buffer, which the table's heap grows. */
  readonly memory: Memory;
  /** A power of two of them; a hash's high bits pick one. */
  readonly stripes: readonly Stripe[];
  /** A key's waiters are woken when its pending entry goes, and by `clear`. */
  readonly waiters: FutexTable;
  /** The first of the words that its owner reserved. It starts a cache line. */
  readonly reservedStart: number;
  /** The way to its stripes, and its part in a transaction. */
  readonly access: TableAccess;
  readonly #readers: ReaderSlots;
  readonly #stripeReaders: readonly StripeReader[];
  readonly #heap: Heap;
  readonly #format: SlotFormat;
  readonly #k0: number;
  readonly #k1: number;

  /** A table in zeroed memory needs no setting up. `repair` follows each repair of a stripe. */
  constructor(
    owner: Shared,
    { seed, stripes, expectedSlots, reserved, futexes, inlineWords }: TableSettings,
    repair?: (stripe: Stripe) => void,
  ) {
    const handle = this.handle = owner.handle;
    const memory = this.memory = new Memory(owner);
    this.reservedStart = reservedStart(stripes);
    const start = this.reservedStart + reserved;
    const heap = this.#heap = new Heap(owner, memory, start + futexes);
    const readers = this.#readers = new ReaderSlots(memory.words, {
      inUse: READERS,
      start: STRIPES + stripes * STRIPE_WORDS,
      slots: readerSlotsFor(stripes),
      parts: stripes,
    });
    const format = this.#format = new SlotFormat(seed, inlineWords);
    const isBroken = (dead: number): boolean => diedInTransaction(memory.words, dead);
    const context = {
      handle,
      memory,
      heap,
      format,
      expectedSlots,
      start: STRIPES,
      stripes,
      isBroken,
      repair,
    };
    this.stripes = Array.from({ length: stripes }, (_, i) => new Stripe(context, i));
    this.#stripeReaders = this.stripes.map((stripe) => new StripeReader(stripe, memory, readers));
    this.access = new TableAccess(handle, { words: memory.words, stripes: this.stripes });
    this.waiters = new FutexTable(handle, {
      words: memory.words,
      inUse: WAITED_ON,
      start,
      count: futexes,
    });
    [this.#k0, this.#k1] = seed;
  }

  /** The allocator of its entries, for an owner that makes room before it writes. */
  get heap(): Heap {
    return this.#heap;
  }

  /** How many entries users can see. */
  get size(): number {
    return this.access.withAll(() => this.stripes.reduce((sum, stripe) => sum + stripe.size, 0));
  }

  /**
   * Returns the state of the key's entry, and makes `value` what that holds: up to `most` words.
   */
  read(key: WordBuffer, value?: WordBuffer, most: number = MAX_WORDS): number {
    const hash = this.hashOf(key), index = this.#indexOf(hash);
    if (this.access.awaitTransaction() === undefined) {
      const reader = this.#stripeReaders[index];
      for (let tries = 0; tries < OPTIMISTIC_READS; tries++) {
        const state = reader.tryRead(key, hash, value, most);
        if (state !== CONTENDED) return state;
        spin(tries);
      }
    }
    return this.#readHeld(this.stripes[index], key, hash, value);
  }

  /** Where all values have one word: returns the key's, if any, or `null` if `read` is needed. */
  tryReadWord(key: WordBuffer): number | undefined | null {
    if (!this.access.isOutsideTransactions) return null;
    const hash = this.hashOf(key);
    return this.#stripeReaders[this.#indexOf(hash)].tryReadWord(key, hash);
  }

  /**
   * Where all values have one word: changes the key's, and returns the new one. It returns `null`,
   * and changes nothing, if there is none, if the sum would overflow, or around a transaction.
   */
  tryChangeWord(key: WordBuffer, operand: number, change: "replace" | "add"): number | null {
    if (!this.access.isOutsideTransactions) return null;
    const hash = this.hashOf(key), stripe = this.stripeOf(hash);
    return stripe.latch.call(this.#changeWord, this, stripe, key, hash, operand, change);
  }

  #changeWord(
    stripe: Stripe,
    key: WordBuffer,
    hash: number,
    operand: number,
    change: "replace" | "add",
  ): number | null {
    const words = this.memory.current(), slot = stripe.find(words, key, hash);
    const at = slot && this.#format.plainValueStart(words, slot, key);
    if (at <= 0) return null;
    const next = change === "add" ? words[at] + operand : operand;
    if ((next | 0) !== next) return null;
    stripe.log.note(words, hash);
    Atomics.store(words, at, next);
    return next | 0;
  }

  /** Makes `next` what the key's entry holds. Returns the state before, and fills in `previous`. */
  exchange(key: WordBuffer, next: WordBuffer, previous?: WordBuffer): number {
    return this.#write(key, next, undefined, previous);
  }

  /** As `exchange`, if the entry holds exactly `expected`. */
  compareExchange(key: WordBuffer, expected: WordBuffer, next: WordBuffer): boolean {
    return this.#write(key, next, expected, undefined) >= 0;
  }

  /** As `exchange`, with what `change` returns once `previous` is filled in, under the latch. */
  modify(key: WordBuffer, change: () => WordBuffer, previous: WordBuffer): void {
    this.#write(key, change, undefined, previous);
  }

  /** Removes all entries, pending ones too. */
  clear(): void {
    // A throw while the entries are being freed would lose the memory of all the rest.
    assertStackRoom();
    const clearStripes = (): void => {
      const transaction = transactionOf(this.handle)!;
      for (const stripe of this.stripes) {
        this.startWriting(stripe);
        stripe.clear(transaction);
      }
    };
    atomically([this.access], () => this.access.withAll(clearStripes));
    this.waiters.notifyAll();
  }

  /** Copies the visible entries of one stripe onto `buffer`, as they are at one moment. */
  copyStripe(stripe: Stripe, buffer: WordBuffer): WordBuffer {
    this.access.withStripe(stripe, () => this.#copyHeld(stripe, buffer));
    return buffer;
  }

  /** Copies all visible entries onto `buffer`, as they are at one moment. */
  copyAll(buffer: WordBuffer): WordBuffer {
    this.access.withAll(() => this.stripes.forEach((stripe) => this.#copyHeld(stripe, buffer)));
    return buffer;
  }

  /** Counts a feed in (1) or out (-1). Changes are logged while there is one. */
  countFeed(by: 1 | -1): void {
    this.access.withAll(() => {
      const feeds = this.memory.words[FEEDS] += by;
      if (feeds === 0 || feeds === by) this.stripes.forEach(({ log }) => log.setEnabled(feeds > 0));
    });
  }

  /** With the stripe held, tells its readers that their words are about to be overwritten. */
  startWriting(stripe: Stripe): void {
    this.#readers.startWriting(stripe.index);
  }

  /**
   * The version of the key's stripe. What a later read finds stays true while `isAt` it, but for a
   * value of one word. There is none around a transaction, whose undo advances no version.
   */
  versionOf(key: WordBuffer): StripeVersion | undefined {
    if (!this.access.isOutsideTransactions) return undefined;
    const index = this.#readers.versionIndex(this.#indexOf(this.hashOf(key)));
    return { index, version: Atomics.load(this.memory.words, index) };
  }

  /** Whether no writer has begun on the stripe since it had this version. */
  isAt({ index, version }: StripeVersion): boolean {
    return this.access.isOutsideTransactions && Atomics.load(this.memory.words, index) === version;
  }

  /** The key's hash, with this table's seed. */
  hashOf(key: WordBuffer): number {
    return hashWords(key.words, key.tag, this.#k0, this.#k1);
  }

  /** The stripe for the keys with this hash. */
  stripeOf(hash: number): Stripe {
    return this.stripes[this.#indexOf(hash)];
  }

  /** The high bits pick the stripe, and the low bits the slot. */
  #indexOf(hash: number): number {
    return hash >>> 27 & this.stripes.length - 1;
  }

  #readHeld(stripe: Stripe, key: WordBuffer, hash: number, value: WordBuffer | undefined): number {
    return this.access.withStripe(stripe, () => {
      const words = this.memory.current();
      const slot = stripe.find(words, key, hash);
      if (value !== undefined) this.#format.loadValue(words, slot, value);
      return stateOf(words, slot && words[slot]);
    });
  }

  #copyHeld(stripe: Stripe, buffer: WordBuffer): void {
    const words = this.memory.current(), format = this.#format;
    // In this pass no branch depends on an entry, so the processor fetches many of them at once.
    let length = 1;
    stripe.forEach((_entry, _hash, slot) => length += format.entryLength(words, slot));
    buffer.reserve(length);
    stripe.forEach((entry, _hash, slot) => {
      if (stateOf(words, entry) === PRESENT) format.copyEntry(words, slot, buffer);
    });
  }

  /** Returns the state before, or -1 if that was not as expected. */
  #write(
    key: WordBuffer,
    wanted: WordBuffer | (() => WordBuffer),
    expected: WordBuffer | undefined,
    previous: WordBuffer | undefined,
  ): number {
    const hash = this.hashOf(key);
    const stripe = this.stripeOf(hash);
    return this.access.call(stripe, this.#writeHeld, this, hash, key, wanted, expected, previous);
  }

  #writeHeld(
    transaction: Transaction | undefined,
    hash: number,
    key: WordBuffer,
    wanted: WordBuffer | (() => WordBuffer),
    expected: WordBuffer | undefined,
    previous: WordBuffer | undefined,
  ): number {
    const stripe = this.stripeOf(hash);
    const words = this.memory.current(), format = this.#format;
    const slot = stripe.find(words, key, hash);
    const old = slot && words[slot];
    if (expected !== undefined && !format.holds(words, slot, expected)) return -1;
    if (previous !== undefined) format.loadValue(words, slot, previous);
    const next = typeof wanted === "function" ? wanted() : wanted;
    const state = stateOf(words, old);
    if (state === ABSENT && next.tag === ABSENT) return state;
    stripe.log.note(words, hash);
    const fits = state === PRESENT && next.tag === PRESENT && next.length <= MOST_PATCHED &&
      next.length === format.valueLength(words, slot);
    if (fits && next.length === 1 && transaction === undefined) {
      // Readers load a value of one word atomically, so this need not touch their slots.
      Atomics.store(words, format.valueStart(words, slot), next.words[0]);
    } else {
      this.startWriting(stripe);
      // A patch is undone by its address, and an inline entry may have moved by then.
      if (fits && old !== INLINE) {
        this.#patch(stripe, format.valueStart(words, slot), next, transaction);
      } else this.relink(stripe, { slot, hash, key, next }, transaction);
    }
    if (state === PENDING) this.waiters.notify(hash);
    return state;
  }

  #patch(
    stripe: Stripe,
    start: number,
    next: WordBuffer,
    transaction: Transaction | undefined,
  ): void {
    if (transaction !== undefined) this.#logPatch(start, next.length, transaction);
    stripe.patch(start, next.words, next.length);
  }

  #logPatch(start: number, length: number, { undo }: Transaction): void {
    const saved = new Array<number>(length);
    for (let i = 0; i < length; i++) saved[i] = this.memory.words[start + i];
    undo.push(() => this.memory.words.set(saved, start));
  }

  /**
   * With the stripe held, makes a new entry of `next` for `slot`, which may be 0, and returns it.
   */
  relink(
    stripe: Stripe,
    { slot, hash, key, next }: { slot: number; hash: number; key: WordBuffer; next: WordBuffer },
    transaction: Transaction | undefined,
  ): number {
    const old = slot && this.memory.words[slot];
    const entry = next.tag === ABSENT ? 0 : this.#makeEntry(stripe, key, next, old);
    if (transaction !== undefined) this.#logRelink(stripe, { slot, hash, entry }, transaction);
    stripe.link(slot, hash, entry, next.words[0]);
    if (transaction === undefined) {
      this.#free(old);
      if (entry === 0) stripe.shrink();
    }
    return entry;
  }

  /** An entry to take the place of `old`. If there is none, it also makes room for a slot. */
  #makeEntry(stripe: Stripe, key: WordBuffer, value: WordBuffer, old: number): number {
    const { memory } = this, heap = this.#heap;
    const replaced = old === INLINE ? 0 : old;
    const length = headLength(memory.words, key, replaced) + value.length;
    if (!heap.couldHold(length) || old === 0 && !stripe.makeRoom()) throw memory.exhausted(length);
    if (this.#format.isInline && value.tag === PRESENT) return INLINE;
    const entry = heap.allocate(length);
    if (entry === 0) throw memory.exhausted(length);
    writeEntry(memory.words, entry, { key, value, old: replaced });
    return entry;
  }

  #free(entry: number): void {
    if (entry !== 0 && entry !== INLINE) this.#heap.free(entry);
  }

  #logRelink(
    stripe: Stripe,
    { slot, hash, entry }: { slot: number; hash: number; entry: number },
    { undo, finish }: Transaction,
  ): void {
    const old = slot && this.memory.words[slot];
    const oldWord = slot && this.#format.wordIn(this.memory.words, slot);
    if (old !== 0) finish.push(() => this.#free(old));
    undo.push(() => {
      const slots = stripe.slotsWith(hash), { words } = this.memory;
      const current = slots.find((each) => words[each] === entry);
      const isLinked = entry === 0
        ? slots.every((each) => words[each] !== old)
        : current !== undefined;
      if (isLinked) stripe.link(current ?? 0, hash, old, oldWord);
      this.#free(entry);
    });
  }
}
