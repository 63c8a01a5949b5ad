import { Cell, type Handle, Latch, type Shared, wordsOf } from "@interlock/sync/internal";
import { CODER } from "../codec/codec.ts";
import { assertDefined, type Coder, type NumericArray } from "../codec/coder.ts";
import { CapacityError } from "../errors.ts";
import type { ProducerConsumerCollection } from "../producer_consumer_collection.ts";
import { assertWithinCapacity, type Channel } from "./channel.ts";
import { assertIterable } from "./records.ts";
import { assertNoTransaction } from "./transaction.ts";

// Words:
//   LATCH    held around every call to the store, so that its size is the only count there is, and
//            a dead thread cannot leave two that disagree
//   CLOSED   1 once no more is added
//   FILLED   consumers sleep here
//   EMPTIED  producers sleep here
const LATCH = 1;
const CLOSED = 2;
const FILLED = 3;
const EMPTIED = 4;

/** The words that it needs. */
export const STORE_CHANNEL_WORDS = 5;

/** Items for the store. `hopeless` is set when it refused them although it was empty. */
interface Offer<T> {
  items: T[];
  hopeless: boolean;
}

/** The channel over a stack, a bag or a user's own store. */
export class StoreChannel<T> implements Channel<T, Offer<T>> {
  readonly filled: Cell;
  readonly emptied: Cell;
  readonly coder: Coder<T> | undefined;
  readonly #handle: Handle;
  readonly #words: Int32Array;
  readonly #latch: Latch;
  readonly #store: ProducerConsumerCollection<T>;
  readonly #capacity: number;

  constructor(owner: Shared, store: ProducerConsumerCollection<T>, capacity: number) {
    const handle = this.#handle = owner.handle;
    const words = this.#words = wordsOf(owner);
    this.filled = new Cell(handle, words, FILLED);
    this.emptied = new Cell(handle, words, EMPTIED);
    this.coder = Reflect.get(store, CODER);
    this.#latch = new Latch(handle, { words, index: LATCH });
    this.#store = store;
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#held(() => this.#store.size);
  }

  get isClosed(): boolean {
    return Atomics.load(this.#words, CLOSED) !== 0;
  }

  get extraBytes(): number {
    return Reflect.get(this.#store, "byteLength") ?? 0;
  }

  offer(item: T): Offer<T> {
    assertDefined(item, "item");
    return { items: [item], hopeless: false };
  }

  offerRange(given: Iterable<T>): Offer<T> {
    assertIterable(given);
    const items = [...given];
    for (const item of items) assertDefined(item, "item");
    assertWithinCapacity(items.length, this.#capacity);
    return { items, hopeless: false };
  }

  put(offer: Offer<T>): boolean {
    const { items } = offer, store = this.#store;
    const added = this.#held(() => {
      if (this.isClosed) return false;
      if (this.#capacity < Infinity && store.size + items.length > this.#capacity) return false;
      if (items.length === 1 ? store.tryAdd(items[0]) : store.tryAddRange(items)) return true;
      offer.hopeless = store.size === 0;
      return false;
    });
    if (added) this.filled.pulse();
    return added;
  }

  assertCouldHold({ hopeless }: Offer<T>): void {
    if (!hopeless) return;
    throw new CapacityError(
      "Cannot add to the BlockingCollection: even its empty store has no room",
    );
  }

  take(): T | undefined {
    const item = this.#held(() => this.#store.tryTake());
    if (item !== undefined) this.emptied.pulse();
    return item;
  }

  takeBatch(max: number): T[] {
    const items: T[] = [];
    try {
      this.#held(() => {
        for (let item; items.length < max && (item = this.#store.tryTake()) !== undefined;) {
          items.push(item);
        }
      });
    } catch (error) {
      // What was taken must reach someone; a store that goes on failing fails the next call.
      if (items.length === 0) throw error;
    }
    if (items.length > 0) this.emptied.pulse();
    return items;
  }

  takeInto(target: NumericArray): number {
    const items = this.takeBatch(target.length);
    (target as Float64Array).set(items as number[]);
    return items.length;
  }

  toArray(): T[] {
    return this.#held(() => this.#store.toArray());
  }

  clear(): void {
    this.takeBatch(Infinity);
  }

  close(prepare: () => void): void {
    this.#held(() => {
      if (this.isClosed) return;
      prepare();
      Atomics.store(this.#words, CLOSED, 1);
    });
    this.filled.pulse();
    this.emptied.pulse();
  }

  #held<R>(fn: () => R): R {
    assertNoTransaction(this.#handle);
    return this.#latch.run(fn);
  }
}
