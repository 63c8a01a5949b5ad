import type { Coder } from "../codec/coder.ts";
import { WordBuffer } from "../codec/word_buffer.ts";
import type { Items } from "./item_collection.ts";
import type { Memory } from "./memory/memory.ts";
import { readRecords, readSingleRecord, writeRecord, writeRecords } from "./records.ts";

/** `tag` records in `length` words, as a rented buffer has them. */
export interface Records<Source> {
  readonly words: Int32Array | Source;
  readonly length: number;
  readonly tag: number;
  release(): void;
}

/** Records (records.ts) that any thread may add and take. Each call takes effect at one moment. */
export interface RecordStore<Source = never> {
  readonly memory: Memory;
  /** How many there are. */
  readonly size: number;
  /** Whether `length` words of them would fit if there were no others. */
  couldHold(length: number): boolean;
  /** Adds the `count` records in the first `length` words, unless there is no room for them all. */
  put(source: Int32Array | Source, length: number, count: number): boolean;
  /**
   * Takes up to `max`, onto a buffer or nowhere, and returns how many. With `keep` they also stay.
   */
  take(target: WordBuffer | undefined, max: number, keep: boolean): number;
}

/** A store of records, with a codec around it. The codec runs outside the store's latches. */
export class RecordItems<T, Source = never> implements Items<T> {
  readonly coder: Coder<T>;
  readonly #store: RecordStore<Source>;
  readonly #recordCoder: Coder<T>;

  /** `recordCoder` is for records that hold more than the item. */
  constructor(store: RecordStore<Source>, coder: Coder<T>, recordCoder = coder) {
    this.#store = store;
    this.coder = coder;
    this.#recordCoder = recordCoder;
  }

  get size(): number {
    return this.#store.size;
  }

  offer(item: T): WordBuffer {
    return writeRecord(WordBuffer.rent(), this.#recordCoder, item);
  }

  offerRange(items: Iterable<T>): WordBuffer {
    return writeRecords(this.#recordCoder, items);
  }

  put(records: Records<Source>): boolean {
    if (!this.#store.put(records.words, records.length, records.tag)) return false;
    records.release();
    return true;
  }

  assertCouldHold(records: Records<Source>): void {
    if (!this.#store.couldHold(records.length)) throw this.exhausted(records);
  }

  exhausted(records: Records<Source>): Error {
    return this.#store.memory.exhausted(records.length);
  }

  peek(): T | undefined {
    return readSingleRecord(this.#take(1, true), this.#recordCoder);
  }

  take(): T | undefined {
    return readSingleRecord(this.#take(1, false), this.#recordCoder);
  }

  takeBatch(max: number): T[] {
    return readRecords(this.#take(max, false), this.#recordCoder);
  }

  toArray(): T[] {
    return readRecords(this.#take(Infinity, true), this.#recordCoder);
  }

  clear(): void {
    this.#store.take(undefined, Infinity, false);
  }

  #take(max: number, keep: boolean): WordBuffer {
    const records = WordBuffer.rent();
    records.tag = this.#store.take(records, max, keep);
    return records;
  }
}
