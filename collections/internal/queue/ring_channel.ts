import type { Cell, Shared } from "@interlock/sync/internal";
import type { Coder, NumericArray } from "../../codec/coder.ts";
import { Tape } from "../../codec/word_buffer.ts";
import { assertWithinCapacity, type Channel } from "./channel.ts";
import { asWords, readRecords, readSingleRecord, writeRecord, writeRecords } from "../records.ts";
import { Ring } from "./ring.ts";

/** The first-in, first-out channel: items go straight into a ring. */
export class RingChannel<T> implements Channel<T, Tape> {
  readonly filled: Cell;
  readonly emptied: Cell;
  readonly coder: Coder<T>;
  readonly extraBytes = 0;
  readonly #ring: Ring;
  readonly #capacity: number;

  constructor(owner: Shared, options: { coder: Coder<T>; start: number; capacity: number }) {
    const { coder, start, capacity } = options;
    this.#ring = new Ring(owner, { start, width: coder.width, capacity });
    this.#capacity = capacity;
    this.coder = coder;
    this.filled = this.#ring.tail;
    this.emptied = this.#ring.head;
  }

  get size(): number {
    return this.#ring.size;
  }

  get isClosed(): boolean {
    return this.#ring.isClosed;
  }

  offer(item: T): Tape {
    return writeRecord(Tape.borrow(), this.coder, item);
  }

  offerRange(items: Iterable<T>): Tape {
    const records = writeRecords(this.coder, items);
    assertWithinCapacity(records.tag, this.#capacity);
    return records;
  }

  put(records: Tape): boolean {
    if (!this.#ring.put(records.words, records.length, records.tag)) return false;
    records.giveBack();
    return true;
  }

  putDirectly(items: Iterable<T>): boolean {
    const { array, width } = this.coder;
    if (array === undefined || !(items instanceof array)) return false;
    return this.#ring.put(asWords(items), items.length * width, items.length);
  }

  assertCouldHold(records: Tape): void {
    if (!this.#ring.couldHold(records.length)) throw this.exhausted(records);
  }

  /** The error for records that there is no memory for. */
  exhausted(records: Tape): Error {
    return this.#ring.memory.exhausted(records.length);
  }

  /** The first item, which stays. */
  peek(): T | undefined {
    return readSingleRecord(this.#take(1, true), this.coder);
  }

  take(): T | undefined {
    return readSingleRecord(this.#take(1, false), this.coder);
  }

  takeBatch(max: number): T[] {
    return readRecords(this.#take(max, false), this.coder);
  }

  takeInto(target: NumericArray): number {
    return this.#ring.take(asWords(target), target.length);
  }

  toArray(): T[] {
    return readRecords(this.#take(Infinity, true), this.coder);
  }

  clear(): void {
    this.#ring.take(undefined, Infinity);
  }

  close(prepare: () => void): void {
    this.#ring.close(prepare);
  }

  #take(max: number, keep: boolean): Tape {
    const records = Tape.borrow();
    records.tag = this.#ring.take(records, max, keep);
    return records;
  }
}
