import type { Futex } from "@interlock/sync/internal";
import type { Coder, NumericArray } from "../../codec/coder.ts";

/**
 * Holds items for any number of threads. No method waits. An `Offer` is some items, checked and
 * ready to be added however many tries that takes.
 *
 * @internal
 */
export interface Container<T, Offer> {
  /** The coder of the items, if it is known. */
  readonly coder: Coder<T> | undefined;
  /** How many items it holds. */
  readonly size: number;
  /** Makes an offer of one item. */
  offer(item: T): Offer;
  /** Makes an offer of several, which must be no more than any capacity. */
  offerRange(items: Iterable<T>): Offer;
  /** A short cut that adds one item with no offer. If it is false, make an offer. */
  putQuickly?(item: T): boolean;
  /** Adds them, after which the offer is spent. False if there is no room, or it is closed. */
  put(offer: Offer): boolean;
  /** Throws `CapacityError` if waiting for room would not help an offer that was refused. */
  assertCouldHold(offer: Offer): void;
  /** Takes an item, if there is one. */
  take(): T | undefined;
  /** A short cut that waits for no latch. If it returns nothing, there may still be an item. */
  takeQuickly?(): T | undefined;
  /** Takes up to `max`. */
  takeBatch(max: number): T[];
  /** Its contents at one moment. */
  toArray(): T[];
  /** Removes all items. */
  clear(): void;
}

/**
 * What a `BlockingCollection` waits on: a container that wakes waiters, and can be closed.
 *
 * @internal
 */
export interface Channel<T, Offer = unknown> extends Container<T, Offer> {
  /** Woken when there may be an item, or the channel is closed. */
  readonly filled: Futex;
  /** Woken when there may be room, or the channel is closed. */
  readonly emptied: Futex;
  /** Whether it refuses items for good. */
  readonly isClosed: boolean;
  /** The memory that it takes besides its owner's. */
  readonly extraBytes: number;
  /** How many items it has dropped, if it is one that drops. */
  readonly droppedCount?: number;
  /**
   * As `offer`, for a large item that needs no private copy. The offer refers to the item's memory,
   * so it must be spent or dropped before any code of the user's runs.
   */
  borrow?(item: T): Offer | undefined;
  /** Adds the codec's own typed array straight from its memory. False if it cannot, or not now. */
  putDirectly?(items: Iterable<T>): boolean;
  /** Takes as many as fit, and returns their number. */
  takeInto(target: NumericArray): number;
  /** Closes it. The first call runs `prepare`, before anyone sees it closed. */
  close(prepare: () => void): void;
}

/** Throws for a range that could never be added in one step. */
export function assertWithinCapacity(count: number, capacity: number): void {
  if (count <= capacity) return;
  throw new RangeError(`Cannot add ${count} items in one step: the capacity is ${capacity}`);
}
