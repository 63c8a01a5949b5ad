import type { Futex, Shared } from "@interlock/sync/internal";
import type { Coder, NumericArray } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { assertWithinCapacity, type Channel } from "./channel.ts";
import { asWords, readRecords, readSingleRecord, writeRecord, writeRecords } from "../records.ts";
import { Ring } from "./ring.ts";

/** The first-in, first-out channel: items go straight into a ring. */
export class RingChannel<T> implements Channel<T, WordBuffer> {
  readonly filled: Futex;
  readonly emptied: Futex;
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

  offer(item: T): WordBuffer {
    return writeRecord(WordBuffer.rent(), this.coder, item);
  }

  offerRange(items: Iterable<T>): WordBuffer {
    const records = writeRecords(this.coder, items);
    assertWithinCapacity(records.tag, this.#capacity);
    return records;
  }

  put(records: WordBuffer): boolean {
    if (!this.#ring.put(records.words, records.length, records.tag)) return false;
    records.release();
    return true;
  }

  putDirectly(items: Iterable<T>): boolean {
    const { array, width } = this.coder;
    if (array === undefined || !(items instanceof array)) return false;
    return this.#ring.put(asWords(items), items.length * width, items.length);
  }

  assertCouldHold(records: WordBuffer): void {
    if (!this.#ring.couldHold(records.length)) throw this.exhausted(records);
  }

  /** The error for records that there is no memory for. */
  exhausted(records: WordBuffer): Error {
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

  #take(max: number, keep: boolean): WordBuffer {
    const records = WordBuffer.rent();
    records.tag = this.#ring.take(records, max, keep);
    return records;
  }
}
