// The channel over a stack, a bag or a user's own store. The store's size is the only count there
// is, so a dead thread cannot leave two that disagree.

import { Futex, type Handle, kindOf, Latch, type Shared, wordsOf } from "@interlock/sync/internal";
import { CODER } from "../../codec/codec.ts";
import { assertDefined, type Coder, type NumericArray } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import type { ProducerConsumerCollection } from "../../producer_consumer_collection.ts";
import { assertWithinCapacity, type Channel, INTAKE, type Intake } from "./channel.ts";
import { assertIterable, writeRecord, writeRecords } from "../records.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";

// Words:
//   LATCH    held to add and to close, and around every call to a user's store
//   CLOSED   1 once no more is added
//   FILLED   consumers sleep here
//   EMPTIED  producers sleep here
const LATCH = 1;
const CLOSED = 2;
const FILLED = 3;
const EMPTIED = 4;

/** The words that it needs. */
export const STORE_CHANNEL_WORDS = 5;

/** A queue, stack or bag. */
interface BuiltInStore<T> extends ProducerConsumerCollection<T> {
  readonly [CODER]: Coder<T>;
  readonly [INTAKE]: Intake;
  drain(max: number): T[];
  clear(): void;
}

/** Items for the store. `hopeless` is set when it refused them although it was empty. */
interface Offer<Items> {
  items: Items;
  count: number;
  hopeless: boolean;
}

/** The channel for the store of `owner`. A subclass counts as a user's store: it may override. */
export function openStore<T>(
  owner: Shared,
  store: ProducerConsumerCollection<T>,
  capacity: number,
): Channel<T> {
  const isBuiltIn = INTAKE in store && !kindOf(Object.getPrototypeOf(store.constructor.prototype));
  return isBuiltIn
    ? new BuiltInStoreChannel(owner, store as BuiltInStore<T>, { capacity, isSound: true })
    : new UserStoreChannel(owner, store, { capacity, isSound: false });
}

abstract class StoreChannel<T, Store extends ProducerConsumerCollection<T>, Items>
  implements Channel<T, Offer<Items>> {
  readonly filled: Futex;
  readonly emptied: Futex;
  readonly coder: Coder<T> | undefined;
  protected readonly store: Store;
  readonly #handle: Handle;
  readonly #words: Int32Array;
  readonly #latch: Latch;
  readonly #capacity: number;

  /** `isSound` tells whether the store stays whole when a thread dies inside it. */
  constructor(owner: Shared, store: Store, options: { capacity: number; isSound: boolean }) {
    const handle = this.#handle = owner.handle;
    const words = this.#words = wordsOf(owner);
    this.filled = new Futex(handle, words, FILLED);
    this.emptied = new Futex(handle, words, EMPTIED);
    this.coder = Reflect.get(store as object, CODER);
    this.store = store;
    this.#latch = new Latch(handle, { words, index: LATCH, isBroken: () => !options.isSound });
    this.#capacity = options.capacity;
  }

  abstract offer(item: T): Offer<Items>;
  abstract offerRange(items: Iterable<T>): Offer<Items>;
  /** Runs a call to the store that adds nothing. */
  protected abstract use<R>(call: () => R): R;
  protected abstract tryAdd(items: Items): boolean;
  protected abstract drain(max: number): T[];

  get size(): number {
    return this.use(() => this.store.size);
  }

  get isClosed(): boolean {
    return Atomics.load(this.#words, CLOSED) !== 0;
  }

  get extraBytes(): number {
    return Reflect.get(this.store as object, "byteLength") ?? 0;
  }

  put(offer: Offer<Items>): boolean {
    const added = this.held(() => {
      if (this.#words[CLOSED] !== 0) return false;
      if (this.#capacity < Infinity && this.store.size + offer.count > this.#capacity) return false;
      if (offer.count === 0 || this.tryAdd(offer.items)) return true;
      if (this.store.size > 0) return false;
      // It may have been emptied since it refused them.
      return !(offer.hopeless = !this.tryAdd(offer.items));
    });
    if (added) this.filled.notify();
    return added;
  }

  assertCouldHold({ hopeless }: Offer<Items>): void {
    if (!hopeless) return;
    throw new CapacityError(
      "Cannot add to the BlockingCollection: even its empty store has no room",
    );
  }

  take(): T | undefined {
    const item = this.#taking(() => this.store.tryTake());
    if (item !== undefined) this.emptied.notify();
    return item;
  }

  takeBatch(max: number): T[] {
    const items = this.#taking(() => this.drain(max));
    if (items.length > 0) this.emptied.notify();
    return items;
  }

  takeInto(target: NumericArray): number {
    const items = this.takeBatch(target.length);
    (target as Float64Array).set(items as number[]);
    return items.length;
  }

  toArray(): T[] {
    return this.use(() => this.store.toArray());
  }

  clear(): void {
    this.takeBatch(Infinity);
  }

  close(prepare: () => void): void {
    this.held(() => {
      if (this.isClosed) return;
      prepare();
      Atomics.store(this.#words, CLOSED, 1);
    });
    this.filled.notify();
    this.emptied.notify();
  }

  protected held<R>(fn: () => R): R {
    assertNoTransaction(this.#handle);
    return this.#latch.run(fn);
  }

  protected offerOf(items: Items, count: number): Offer<Items> {
    assertWithinCapacity(count, this.#capacity);
    return { items, count, hopeless: false };
  }

  #taking<R>(call: () => R): R {
    try {
      return this.use(call);
    } catch (error) {
      // A custom codec throws only after its item has left, and there is room then all the same.
      this.emptied.notify();
      throw error;
    }
  }
}

/** Items are encoded before the latch is taken. Takes need none, as they only make room. */
class BuiltInStoreChannel<T> extends StoreChannel<T, BuiltInStore<T>, WordBuffer> {
  offer(item: T): Offer<WordBuffer> {
    return this.offerOf(writeRecord(WordBuffer.rent(), this.store[CODER], item), 1);
  }

  offerRange(items: Iterable<T>): Offer<WordBuffer> {
    const records = writeRecords(this.store[CODER], items);
    return this.offerOf(records, records.tag);
  }

  override assertCouldHold(offer: Offer<WordBuffer>): void {
    this.store[INTAKE].assertCouldHold(offer.items);
    super.assertCouldHold(offer);
  }

  override clear(): void {
    this.store.clear();
    this.emptied.notify();
  }

  protected use<R>(call: () => R): R {
    return call();
  }

  protected tryAdd(records: WordBuffer): boolean {
    return this.store[INTAKE].put(records);
  }

  protected drain(max: number): T[] {
    return this.store.drain(max);
  }
}

/** The store is called by one thread at a time, and so needs no lock of its own. */
class UserStoreChannel<T> extends StoreChannel<T, ProducerConsumerCollection<T>, T[]> {
  offer(item: T): Offer<T[]> {
    return this.offerRange([item]);
  }

  offerRange(given: Iterable<T>): Offer<T[]> {
    assertIterable(given);
    const items = [...given];
    for (const item of items) assertDefined(item, "item");
    return this.offerOf(items, items.length);
  }

  protected use<R>(call: () => R): R {
    return this.held(call);
  }

  protected tryAdd(items: T[]): boolean {
    return items.length === 1 ? this.store.tryAdd(items[0]) : this.store.tryAddRange(items);
  }

  protected drain(max: number): T[] {
    const items: T[] = [];
    try {
      for (let item; items.length < max && (item = this.store.tryTake()) !== undefined;) {
        items.push(item);
      }
    } catch (error) {
      // What was taken must reach someone; a store that goes on failing fails the next call.
      if (items.length === 0) throw error;
    }
    return items;
  }
}
