import { assertInteger, settingsOf } from "@interlock/sync/internal";
import { CODER } from "../../codec/codec.ts";
import type { Coder, Spec } from "../../codec/coder.ts";
import { coderOf } from "../../codec/spec.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import type { ProducerConsumerCollection } from "../../producer_consumer_collection.ts";
import { INTAKE, type Intake } from "../queue/channel.ts";
import { SharedCollection } from "../collection.ts";
import type { StackStorage } from "./stack_storage.ts";
import { readRecords, readSingleRecord, writeRecord, writeRecords } from "../records.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";

/**
 * The property that holds a stack's or bag's records.
 *
 * @internal
 */
export const STORAGE: unique symbol = Symbol("stacks");

/**
 * What the stack and the bag have in common.
 *
 * @internal
 */
export abstract class StackCollection<T> extends SharedCollection<T>
  implements ProducerConsumerCollection<T>, Iterable<T> {
  /** Private. */
  readonly [CODER]: Coder<T> = coderOf(this, settingsOf<Spec>(this));
  /** Private. */
  abstract readonly [STORAGE]: StackStorage;
  /** Private. */
  readonly [INTAKE]: Intake = {
    put: (records) => tryPut(this, records),
    assertCouldHold: ({ length }) => {
      if (!this[STORAGE].couldHold(length)) throw this[STORAGE].memory.exhausted(length);
    },
  };

  /** How many items it holds at this moment. */
  get size(): number {
    assertNoTransaction(this.handle);
    return this[STORAGE].size;
  }

  /** Adds the item, unless that would take it past `maxBytes`. */
  tryAdd(item: T): boolean {
    return tryPut(this, writeRecord(WordBuffer.rent(), this[CODER], item));
  }

  /** Adds the items in one step, unless that would take it past `maxBytes`. */
  tryAddRange(items: Iterable<T>): boolean {
    return tryPut(this, writeRecords(this[CODER], items));
  }

  /** Takes an item, if there is one: the top of a stack, or any of a bag. */
  tryTake(): T | undefined {
    return readSingleRecord(this.#take(1, false), this[CODER]);
  }

  /** The item that `tryTake` would give, which stays. */
  tryPeek(): T | undefined {
    return readSingleRecord(this.#take(1, true), this[CODER]);
  }

  /** Takes all items, or `max` of them, in one step. A stack's come top first. */
  drain(max: number = Infinity): T[] {
    if (max !== Infinity) assertInteger(max, "max", [0]);
    return readRecords(this.#take(max, false), this[CODER]);
  }

  /** Removes all items. */
  clear(): void {
    assertNoTransaction(this.handle);
    this[STORAGE].take(undefined, Infinity, false);
  }

  /** Its contents at one moment. A stack's come top first. */
  toArray(): T[] {
    return readRecords(this.#take(Infinity, true), this[CODER]);
  }

  /** Iterates over its contents at the moment of this call. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }

  #take(max: number, keep: boolean): WordBuffer {
    assertNoTransaction(this.handle);
    const records = WordBuffer.rent();
    records.tag = this[STORAGE].take(records, max, keep);
    return records;
  }
}

function tryPut<T>(collection: StackCollection<T>, records: WordBuffer): boolean {
  assertNoTransaction(collection.handle);
  if (!collection[STORAGE].put(records)) return false;
  records.release();
  return true;
}

/** Adds a rented buffer of records, or throws `CapacityError`. */
export function put<T>(collection: StackCollection<T>, records: WordBuffer): void {
  if (!tryPut(collection, records)) throw collection[STORAGE].memory.exhausted(records.length);
}
