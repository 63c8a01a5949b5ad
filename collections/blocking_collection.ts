import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  AdaptiveSpin,
  assertInteger,
  attach,
  checkWait,
  checkWaitSync,
  describe,
  firstTry,
  isQueued,
  maySkipPark,
  park,
  parkSync,
  pollSync,
  register,
  resolved,
  restartable,
  STATE,
  type Wait,
  yieldIfDue,
} from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import type { NumericArray } from "./codec/coder.ts";
import { ConcurrentBag } from "./concurrent_bag.ts";
import { ConcurrentPriorityQueue } from "./concurrent_priority_queue.ts";
import { ConcurrentQueue } from "./concurrent_queue.ts";
import { ConcurrentStack } from "./concurrent_stack.ts";
import { CompletedError } from "./completed_error.ts";
import {
  type BlockingCollectionOptions,
  blockingLayout,
  openBlocking,
} from "./internal/queue/blocking_layout.ts";
import { itemOptionsOf, SharedCollection } from "./internal/collection.ts";
import { isOwnArray } from "./internal/records.ts";
import { isLarge } from "./internal/queue/payload.ts";
import * as select from "./internal/queue/select.ts";

export type { BlockingCollectionOptions };

/** Naming them here also keeps them in a bundle, whose workers may receive any of them. */
const BUILT_IN_STORES = [ConcurrentQueue, ConcurrentStack, ConcurrentBag, ConcurrentPriorityQueue];

/** What a consuming loop's wait returns when there will be no more items. */
const END = Symbol("end");

/**
 * Carries items from producers to consumers. Producers wait for room and consumers for items, until
 * `completeAdding` ends the stream. It is first in, first out, unless it is given a `store`. With
 * `whenFull`, it drops items instead of making producers wait.
 *
 * @example
 * ```ts
 * import { BlockingCollection } from "@interlock/collections";
 *
 * const jobs = new BlockingCollection<string>({ capacity: 2 });
 * const consumer = (async () => {
 *   for await (const job of jobs) console.log(job);
 * })();
 * for (const job of ["wash", "dry", "fold"]) await jobs.add(job);
 * jobs.completeAdding();
 * await consumer;
 * ```
 */
export class BlockingCollection<T = unknown> extends SharedCollection<T>
  implements AsyncIterable<T> {
  static {
    register(this, "BlockingCollection", import.meta.url);
  }

  readonly #parts = openBlocking<T>(this, BUILT_IN_STORES);
  readonly #channel = this.#parts.channel;
  readonly #member: select.Member<T> = {
    id: this.handle.id,
    channel: this.#channel,
    capacity: this.#parts.capacity,
    failure: () => this.#parts.storedError.error,
    turn: 0,
  };
  readonly #addingSpin = new AdaptiveSpin();
  readonly #takingSpin = new AdaptiveSpin();
  readonly #takingOne = this.#taking("take", () => this.#channel.take());
  readonly #consuming = this.#taking<T | typeof END>("consume", () => this.#channel.take(), END);

  /** Creates an empty collection, or one over what `store` holds. */
  constructor(optionsOrCodec: BlockingCollectionOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => blockingLayout(options));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): BlockingCollection<T> {
    return attach(BlockingCollection<T>, data);
  }

  /** The most items that it may hold, or `Infinity`. */
  get capacity(): number {
    return this.#parts.capacity;
  }

  /** How many items it holds at this moment. */
  get size(): number {
    return this.#channel.size;
  }

  /** The memory that it now takes, its store's included. */
  override get byteLength(): number {
    return super.byteLength + this.#channel.extraBytes;
  }

  /** How many items `whenFull` has dropped, on all threads. */
  get droppedCount(): number {
    return this.#channel.droppedCount ?? 0;
  }

  /** Whether `completeAdding` was called. */
  get isAddingCompleted(): boolean {
    return this.#channel.isClosed;
  }

  /** Whether `completeAdding` was called and all items are taken. */
  get isCompleted(): boolean {
    return this.#channel.isClosed && this.#channel.size === 0;
  }

  /** Waits for room, and adds the item. Rejects with `CompletedError` after `completeAdding`. */
  add(item: T, options?: WaitOptionsOrSignal): Promise<void> {
    const channel = this.#channel;
    const isAdded = maySkipPark(channel.emptied, options) && channel.putQuickly?.(item);
    return isAdded ? resolved(undefined) : this.#add(item, options);
  }

  /** The blocking form of `add`. */
  addSync(item: T, options?: WaitOptionsOrSignal): void {
    checkWaitSync("BlockingCollection.add", options);
    if (this.#channel.putQuickly?.(item)) return;
    const offer = this.#borrow(item) ?? this.#channel.offer(item);
    if (!this.#channel.put(offer)) parkSync(this.#adding("add", offer), options);
  }

  /** Adds the item, unless there is no room or adding is completed. Dropping counts as adding. */
  tryAdd(item: T): boolean {
    return this.#channel.put(this.#borrow(item) ?? this.#channel.offer(item));
  }

  /** Waits for room for all the items, and adds them with nothing between them. */
  async addRange(items: Iterable<T>, options?: WaitOptionsOrSignal): Promise<void> {
    checkWait("BlockingCollection.addRange", options);
    await park(this.#adding("addRange", this.#channel.offerRange(items)), options);
  }

  /** The blocking form of `addRange`. A numeric codec's typed array is copied in one go. */
  addRangeSync(items: Iterable<T>, options?: WaitOptionsOrSignal): void {
    checkWaitSync("BlockingCollection.addRange", options);
    if (this.#channel.putDirectly?.(items)) return;
    parkSync(this.#adding("addRange", this.#channel.offerRange(items)), options);
  }

  /**
   * Waits for an item, and takes it. Once adding is completed and none is left, it rejects with
   * `CompletedError`, or with the error given to `completeAdding`.
   */
  take(options?: WaitOptionsOrSignal): Promise<T> {
    const channel = this.#channel;
    try {
      const item = maySkipPark(channel.filled, options) ? channel.takeQuickly?.() : undefined;
      if (item !== undefined) return resolved(item);
    } catch (error) {
      return Promise.reject(error);
    }
    return park(this.#takingOne, options);
  }

  /** The blocking form of `take`. */
  takeSync(options?: WaitOptionsOrSignal): T {
    checkWaitSync("BlockingCollection.take", options);
    const item = this.#channel.take();
    return item !== undefined ? item : parkSync(this.#takingOne, options);
  }

  /** Takes an item, if there is one. */
  tryTake(): T | undefined {
    return this.#channel.take();
  }

  /** Waits for an item, and takes all that are there, up to `max`. */
  async takeBatch(max: number, options?: WaitOptionsOrSignal): Promise<T[]> {
    return await park(this.#takingBatch(max), options);
  }

  /** The blocking form of `takeBatch`. */
  takeBatchSync(max: number, options?: WaitOptionsOrSignal): T[] {
    return parkSync(this.#takingBatch(max), options);
  }

  /** As `takeBatch`, into the start of a numeric codec's own typed array. Returns the count. */
  async takeInto(target: NumericArray, options?: WaitOptionsOrSignal): Promise<number> {
    this.#assertTarget(target);
    return await park(this.#takingInto(target), options);
  }

  /** The blocking form of `takeInto`. */
  takeIntoSync(target: NumericArray, options?: WaitOptionsOrSignal): number {
    this.#assertTarget(target);
    checkWaitSync("BlockingCollection.takeInto", options);
    return this.#channel.takeInto(target) || parkSync(this.#takingInto(target), options);
  }

  /** Takes items until the collection is completed. A `timeout` is for each item. */
  async *consume(options?: WaitOptionsOrSignal): AsyncGenerator<T, void, undefined> {
    for (let item; (item = await park(this.#consuming, options)) !== END;) yield item as T;
  }

  /** The blocking form of `consume`. */
  *consumeSync(options?: WaitOptionsOrSignal): Generator<T, void, undefined> {
    for (let item; (item = parkSync(this.#consuming, options)) !== END;) yield item as T;
  }

  /** The same as `consume()`. */
  [Symbol.asyncIterator](): AsyncGenerator<T, void, undefined> {
    return this.consume();
  }

  /**
   * Ends the stream, on all threads. Consumers take what is left, and then finish or get `error`.
   * The first call wins. Other threads get as much of `error` as can be copied in 16 KiB, or in a
   * sixteenth of `maxBytes`.
   */
  completeAdding(error?: unknown): void {
    this.#channel.close(this.#parts.storedError.prepare(error));
  }

  /** Removes all items. */
  clear(): void {
    this.#channel.clear();
  }

  /** Its contents at one moment. They stay in it. */
  toArray(): T[] {
    return this.#channel.toArray();
  }

  /** What `console.log` shows. */
  override [STATE](): unknown {
    const { capacity, isAddingCompleted } = this;
    return { capacity, isAddingCompleted, items: super[STATE]() };
  }

  /** Waits until one of the collections has room, adds to the emptiest, and returns its index. */
  static async addToAny<T>(
    collections: readonly BlockingCollection<T>[],
    item: T,
    options?: WaitOptionsOrSignal,
  ): Promise<number> {
    return await park(select.addingToAny(BlockingCollection.#members(collections), item), options);
  }

  /** The blocking form of `addToAny`. It polls, since a thread can sleep on only one word. */
  static addToAnySync<T>(
    collections: readonly BlockingCollection<T>[],
    item: T,
    options?: WaitOptionsOrSignal,
  ): number {
    return pollSync(select.addingToAny(BlockingCollection.#members(collections), item), options);
  }

  /** Adds to the emptiest collection with room, if any, and returns its index. */
  static tryAddToAny<T>(
    collections: readonly BlockingCollection<T>[],
    item: T,
  ): number | undefined {
    return select.tryAddToAny(BlockingCollection.#members(collections), item);
  }

  /**
   * Waits for an item from any of the collections, which take turns. Once all are completed it
   * rejects with `CompletedError`, or with the first error that one was completed with.
   */
  static async takeFromAny<T>(
    collections: readonly BlockingCollection<T>[],
    options?: WaitOptionsOrSignal,
  ): Promise<select.Taken<T>> {
    return await park(select.takingFromAny(BlockingCollection.#members(collections)), options);
  }

  /** The blocking form of `takeFromAny`. It polls, since a thread can sleep on only one word. */
  static takeFromAnySync<T>(
    collections: readonly BlockingCollection<T>[],
    options?: WaitOptionsOrSignal,
  ): select.Taken<T> {
    return pollSync(select.takingFromAny(BlockingCollection.#members(collections)), options);
  }

  /** Takes an item from any of the collections, if there is one. */
  static tryTakeFromAny<T>(
    collections: readonly BlockingCollection<T>[],
  ): select.Taken<T> | undefined {
    return select.tryTakeFromAny(BlockingCollection.#members(collections));
  }

  static #members<T>(collections: readonly BlockingCollection<T>[]): select.Member<T>[] {
    if (!Array.isArray(collections) || !collections.every((each) => #member in Object(each))) {
      throw new TypeError(
        `Cannot choose from ${describe(collections)}: it must be an array of BlockingCollections`,
      );
    }
    if (collections.length === 0) {
      throw new RangeError("Cannot choose a collection: there are none");
    }
    return collections.map((each: BlockingCollection<T>) => each.#member);
  }

  /** The test comes first, so that the engine compiles none of this for small items. */
  #borrow(item: T): unknown {
    return isLarge(item) ? this.#channel.borrow?.(item) : undefined;
  }

  async #add(item: T, options: WaitOptionsOrSignal | undefined): Promise<void> {
    checkWait("BlockingCollection.add", options);
    const channel = this.#channel, borrowed = this.#borrow(item);
    const offer = borrowed ?? channel.offer(item);
    if (!isQueued(channel.emptied) && firstTry(() => channel.put(offer))) return yieldIfDue();
    // The caller may change the item while the call waits.
    await park(this.#adding("add", borrowed ? channel.offer(item) : offer), options);
  }

  #adding(method: string, offer: unknown): Wait<true> {
    const channel = this.#channel;
    return {
      name: `BlockingCollection.${method}`,
      futex: channel.emptied,
      spin: this.#addingSpin,
      attempt(contender): true | undefined {
        if (restartable(contender, () => channel.put(offer))) return true;
        if (channel.isClosed) throw new CompletedError("Cannot add: completeAdding was called");
        channel.assertCouldHold(offer);
      },
    };
  }

  /** The wait for `take` to return something. When no more can come it returns `end`, or throws. */
  #taking<R>(method: string, take: () => R | undefined, end?: R): Wait<R> {
    return {
      name: `BlockingCollection.${method}`,
      futex: this.#channel.filled,
      spin: this.#takingSpin,
      // A caller may rely on a plain take's effect before awaiting it, which a loop cannot.
      yieldsFirst: method === "consume" ? "always" : "with a signal",
      attempt: (contender) => {
        const taken = restartable(contender, take);
        if (taken !== undefined || !this.#channel.isClosed) return taken;
        // The last items may have come just before it was closed.
        const late = restartable(contender, take);
        if (late !== undefined) return late;
        const { error } = this.#parts.storedError;
        if (error !== undefined) throw error;
        if (end !== undefined) return end;
        throw new CompletedError("Cannot take an item: adding is completed, and none is left");
      },
    };
  }

  #takingBatch(max: number): Wait<T[]> {
    if (max !== Infinity) assertInteger(max, "max", [1]);
    return this.#taking("takeBatch", () => {
      const items = this.#channel.takeBatch(max);
      return items.length > 0 ? items : undefined;
    });
  }

  #takingInto(target: NumericArray): Wait<number> {
    return this.#taking("takeInto", () => this.#channel.takeInto(target) || undefined);
  }

  #assertTarget(target: NumericArray): void {
    const { coder } = this.#channel;
    if (coder === undefined || !isOwnArray(coder, target)) {
      const reason = coder?.array
        ? `the codec's array is ${coder.array.name}`
        : "the codec is not numeric";
      throw new TypeError(`Cannot take into ${describe(target)}: ${reason}`);
    }
    if (target.length === 0) throw new RangeError("Cannot take into the array: its length is 0");
  }
}
