// The channel over a store: a built-in collection, a user's own, or the list that drops items. The
// store's size is the only count there is, so a dead thread cannot leave two that disagree.

import {
  Futex,
  type Handle,
  Latch,
  notifyAfter,
  type Shared,
  wordsOf,
} from "@interlock/sync/internal";
import { assertDefined, type Coder, type NumericArray } from "../../codec/coder.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import type { ProducerConsumerCollection } from "../../producer_consumer_collection.ts";
import { ITEMS, type Items } from "../item_collection.ts";
import { assertIterable } from "../records.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import { assertWithinCapacity, type Channel } from "./channel.ts";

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

/** Items for the store. `cannotFit` is set when it refused them although it was empty. */
export interface Offer<Contents> {
  contents: Contents;
  count: number;
  cannotFit: boolean;
}

/** What the channel calls of a store, which takes its items as `Contents`. */
interface Store<T, Contents>
  extends Pick<Items<T>, "coder" | "size" | "take" | "takeBatch" | "toArray" | "clear"> {
  put(contents: Contents): boolean;
}

interface StoreOptions {
  capacity: number;
  /** The collection whose `byteLength` counts as part of the channel's. */
  external?: object;
}

abstract class StoreChannel<T, Contents> implements Channel<T, Offer<Contents>> {
  readonly filled: Futex;
  readonly emptied: Futex;
  readonly coder: Coder<T> | undefined;
  readonly #store: Store<T, Contents>;
  readonly #external: { byteLength?: number } | undefined;
  readonly #isThreadSafe: boolean;
  readonly #handle: Handle;
  readonly #words: Int32Array;
  readonly #latch: Latch;
  readonly #capacity: number;

  /** A store that is not thread-safe is called under the latch, and is broken by a death there. */
  constructor(
    owner: Shared,
    store: Store<T, Contents>,
    { capacity, external, isThreadSafe }: StoreOptions & { isThreadSafe: boolean },
  ) {
    const handle = this.#handle = owner.handle;
    const words = this.#words = wordsOf(owner);
    this.filled = new Futex(handle, words, FILLED);
    this.emptied = new Futex(handle, words, EMPTIED);
    this.coder = store.coder;
    this.#store = store;
    this.#external = external;
    this.#isThreadSafe = isThreadSafe;
    this.#latch = new Latch(handle, { words, index: LATCH, isBroken: () => !isThreadSafe });
    this.#capacity = capacity;
  }

  abstract offer(item: T): Offer<Contents>;
  abstract offerRange(items: Iterable<T>): Offer<Contents>;

  get size(): number {
    return this.#use(() => this.#store.size);
  }

  get isClosed(): boolean {
    return Atomics.load(this.#words, CLOSED) !== 0;
  }

  get extraBytes(): number {
    return this.#external?.byteLength ?? 0;
  }

  put(offer: Offer<Contents>): boolean {
    return this.#held(
      () => this.#words[CLOSED] === 0 && this.#tryStore(offer),
      (isAdded) => isAdded && this.filled.notify(),
    );
  }

  assertCouldHold({ cannotFit }: Offer<Contents>): void {
    if (!cannotFit) return;
    throw new CapacityError(
      "Cannot add to the BlockingCollection: even its empty store has no room",
    );
  }

  take(): T | undefined {
    return this.#makeRoom(() => this.#store.take());
  }

  takeBatch(max: number): T[] {
    return this.#makeRoom(() => this.#store.takeBatch(max));
  }

  takeInto(target: NumericArray): number {
    const items = this.takeBatch(target.length);
    (target as Float64Array).set(items as number[]);
    return items.length;
  }

  toArray(): T[] {
    return this.#use(() => this.#store.toArray());
  }

  clear(): void {
    this.#makeRoom(() => this.#store.clear());
  }

  close(prepare: () => void): void {
    this.#held(() => {
      if (this.isClosed) return;
      prepare();
      Atomics.store(this.#words, CLOSED, 1);
    }, () => {
      this.filled.notify();
      this.emptied.notify();
    });
  }

  protected offerOf(contents: Contents, count: number): Offer<Contents> {
    assertWithinCapacity(count, this.#capacity);
    return { contents, count, cannotFit: false };
  }

  protected isWithinCapacity(added: number): boolean {
    return this.#capacity === Infinity || this.#store.size + added <= this.#capacity;
  }

  #tryStore(offer: Offer<Contents>): boolean {
    const store = this.#store;
    if (!this.isWithinCapacity(offer.count)) return false;
    if (offer.count === 0 || store.put(offer.contents)) return true;
    if (store.size > 0) return false;
    // It may have been emptied since it refused them.
    offer.cannotFit = !store.put(offer.contents);
    return !offer.cannotFit;
  }

  #held<R>(fn: () => R, wake?: (result: R) => void): R {
    assertNoTransaction(this.#handle);
    return this.#latch.run(fn, wake);
  }

  /** Runs a call to the store that adds nothing, and so cannot take it past the capacity. */
  #use<R>(call: () => R): R {
    return this.#isThreadSafe ? call() : this.#held(call);
  }

  /** Wakes producers even if the call throws, since a custom codec does so after its item has left. */
  #makeRoom<R>(call: () => R): R {
    return notifyAfter(this.emptied, () => this.#use(call));
  }
}

/** Items are encoded before the latch is taken. */
export class BuiltInStoreChannel<T> extends StoreChannel<T, WordBuffer> {
  protected readonly items: Items<T>;

  constructor(owner: Shared, items: Items<T>, options: StoreOptions) {
    super(owner, items, { ...options, isThreadSafe: true });
    this.items = items;
  }

  offer(item: T): Offer<WordBuffer> {
    return this.offerOf(this.items.offer(item), 1);
  }

  offerRange(items: Iterable<T>): Offer<WordBuffer> {
    const records = this.items.offerRange(items);
    return this.offerOf(records, records.tag);
  }

  override assertCouldHold(offer: Offer<WordBuffer>): void {
    this.items.assertCouldHold(offer.contents);
    super.assertCouldHold(offer);
  }
}

/** The store is called by one thread at a time, and so needs no lock of its own. */
export class UserStoreChannel<T> extends StoreChannel<T, T[]> {
  constructor(owner: Shared, store: ProducerConsumerCollection<T>, capacity: number) {
    super(owner, adapt(store), { capacity, external: store, isThreadSafe: false });
  }

  offer(item: T): Offer<T[]> {
    return this.offerRange([item]);
  }

  offerRange(given: Iterable<T>): Offer<T[]> {
    assertIterable(given);
    const items = [...given];
    for (const item of items) assertDefined(item, "item");
    return this.offerOf(items, items.length);
  }
}

function adapt<T>(store: ProducerConsumerCollection<T> & { [ITEMS]?: Items<T> }): Store<T, T[]> {
  return {
    coder: store[ITEMS]?.coder,
    get size(): number {
      return store.size;
    },
    put: (items) => items.length === 1 ? store.tryAdd(items[0]) : store.tryAddRange(items),
    take: () => store.tryTake(),
    takeBatch: (max) => drain(store, max),
    toArray: () => store.toArray(),
    clear: () => drain(store, Infinity),
  };
}

function drain<T>(store: ProducerConsumerCollection<T>, max: number): T[] {
  const items: T[] = [];
  try {
    while (items.length < max) {
      const item = store.tryTake();
      if (item === undefined) break;
      items.push(item);
    }
  } catch (error) {
    // What was taken must reach someone; a store that goes on failing fails the next call.
    if (items.length === 0) throw error;
  }
  return items;
}
