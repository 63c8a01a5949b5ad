import { ItemCollection, ITEMS, putOrThrow } from "../item_collection.ts";

/**
 * The members that `ConcurrentQueue` and `ConcurrentPriorityQueue` have in common.
 *
 * @internal
 */
export abstract class QueueBase<T> extends ItemCollection<T> {
  /** Adds the item. Throws `CapacityError` past `maxBytes`. */
  enqueue(item: T): void {
    const items = this[ITEMS];
    if (!items.putQuickly?.(item)) putOrThrow(items, items.offer(item));
  }

  /** Adds the items in one step, in their order, or none of them. */
  enqueueRange(items: Iterable<T>): void {
    putOrThrow(this[ITEMS], this[ITEMS].offerRange(items));
  }

  /** Takes the front item, if any. */
  tryDequeue(): T | undefined {
    return this[ITEMS].take();
  }

  /** The same as `tryDequeue`. */
  override tryTake(): T | undefined {
    return this.tryDequeue();
  }
}
