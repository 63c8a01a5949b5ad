import type { Futex } from "@interlock/sync/internal";
import type { Coder, NumericArray } from "../../codec/coder.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";

/**
 * What a `BlockingCollection` waits on: a ring of its own, or a store. No method waits. An `Offer`
 * is some items, checked and ready to be added however many tries that takes.
 *
 * @internal
 */
export interface Channel<T, Offer = unknown> {
  /** Woken when there may be an item, or the channel is closed. */
  readonly filled: Futex;
  /** Woken when there may be room, or the channel is closed. */
  readonly emptied: Futex;
  /** The coder of the items, if it is known. */
  readonly coder: Coder<T> | undefined;
  /** How many items it holds. */
  readonly size: number;
  /** Whether it refuses items for good. */
  readonly isClosed: boolean;
  /** The memory that it takes besides its owner's. */
  readonly extraBytes: number;
  /** Readies one item. */
  offer(item: T): Offer;
  /** Readies several, which must be no more than the capacity. */
  offerRange(items: Iterable<T>): Offer;
  /** Adds them, after which the offer is spent. False if there is no room, or it is closed. */
  put(offer: Offer): boolean;
  /** Adds the codec's own typed array straight from its memory. False if it cannot, or not now. */
  putDirectly?(items: Iterable<T>): boolean;
  /** Throws `CapacityError` if an offer that was refused would not fit even when it is empty. */
  assertCouldHold(offer: Offer): void;
  /** Takes an item, if there is one. */
  take(): T | undefined;
  /** Takes up to `max`. */
  takeBatch(max: number): T[];
  /** Takes as many as fit, and gives their number. */
  takeInto(target: NumericArray): number;
  /** Its contents at one moment. */
  toArray(): T[];
  /** Removes all items. */
  clear(): void;
  /** Closes it. The first call runs `prepare`, before anyone sees it closed. */
  close(prepare: () => void): void;
}

/**
 * The property that holds the {@linkcode Intake} of a queue, stack or bag.
 *
 * @internal
 */
export const INTAKE: unique symbol = Symbol("intake");

/**
 * Takes in items that are already encoded, as a rented buffer of records.
 *
 * @internal
 */
export type Intake = Pick<Channel<unknown, WordBuffer>, "put" | "assertCouldHold">;

/** Throws for a range that could never be added in one step. */
export function assertWithinCapacity(count: number, capacity: number): void {
  if (count <= capacity) return;
  throw new RangeError(`Cannot add ${count} items in one step: the capacity is ${capacity}`);
}
