import { assertInteger } from "@interlock/sync/internal";
import type { WordBuffer } from "../codec/word_buffer.ts";
import type { ProducerConsumerCollection } from "../producer_consumer_collection.ts";
import { SharedCollection } from "./collection.ts";
import type { Container } from "./queue/channel.ts";

/**
 * The items of a queue, stack or bag. An offer is a rented buffer of records.
 *
 * @internal
 */
export interface Items<T> extends Container<T, WordBuffer> {
  /** The item that `take` would return, which stays. */
  peek(): T | undefined;
  /** The error for records that there is no memory for. */
  exhausted(records: WordBuffer): Error;
}

/**
 * The property that holds a collection's {@linkcode Items}.
 *
 * @internal
 */
export const ITEMS: unique symbol = Symbol("items");

/**
 * The members that the queues, the stack and the bag have in common.
 *
 * @internal
 */
export abstract class ItemCollection<T> extends SharedCollection<T>
  implements ProducerConsumerCollection<T>, Iterable<T> {
  /** The structure that holds its items. For Interlock's own use. */
  abstract readonly [ITEMS]: Items<T>;

  /** How many items it holds at this moment. */
  get size(): number {
    return this[ITEMS].size;
  }

  /** Adds the item, unless that would take it past `maxBytes`. */
  tryAdd(item: T): boolean {
    return this[ITEMS].put(this[ITEMS].offer(item));
  }

  /** Adds the items in one step, unless that would take it past `maxBytes`. */
  tryAddRange(items: Iterable<T>): boolean {
    return this[ITEMS].put(this[ITEMS].offerRange(items));
  }

  /** Takes an item, if there is one: the front of a queue, the top of a stack, or any of a bag. */
  tryTake(): T | undefined {
    return this[ITEMS].take();
  }

  /** The item that `tryTake` would return, which stays. */
  tryPeek(): T | undefined {
    return this[ITEMS].peek();
  }

  /** Takes all items, or `max` of them, in one step and in the order of `tryTake`. */
  drain(max: number = Infinity): T[] {
    if (max !== Infinity) assertInteger(max, "max", [0]);
    return this[ITEMS].takeBatch(max);
  }

  /** Removes all items. */
  clear(): void {
    this[ITEMS].clear();
  }

  /** Its contents at one moment, in the order of `drain`. */
  toArray(): T[] {
    return this[ITEMS].toArray();
  }

  /** Iterates over its contents at the moment of this call. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }
}

/** Adds an offer, or throws `CapacityError`. */
export function putOrThrow<T>(items: Items<T>, offer: WordBuffer): void {
  if (!items.put(offer)) throw items.exhausted(offer);
}
