import type { Futex, Handle, Shared } from "@interlock/sync/internal";
import type { Coder, NumericArray } from "../../codec/coder.ts";
import { copyWords, type WordBuffer } from "../../codec/word_buffer.ts";
import type { Records } from "../record_items.ts";
import { asWords, isOwnArray, padToEvenLength, readSingleRecord } from "../records.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import { assertWithinCapacity, type Channel } from "./channel.ts";
import { mayBePayload, payloadOf } from "./payload.ts";
import { PayloadSource, PayloadTarget } from "./payload_records.ts";
import { closeRing, isRingClosed, type RecordTarget, Ring, type RingSource } from "./ring.ts";
import { RingItems } from "./ring_items.ts";

/** Fills an array from its start. */
class ArrayTarget implements RecordTarget {
  readonly #words: Int32Array;
  #length = 0;

  constructor(words: Int32Array) {
    this.#words = words;
  }

  append(ring: Int32Array, from: number, count: number): void {
    copyWords(ring, from, this.#words, this.#length, count);
    this.#length += count;
  }
}

/** The first-in, first-out channel: items go straight into a ring. */
export class RingChannel<T> extends RingItems<T> implements Channel<T, Records<RingSource>> {
  readonly filled: Futex;
  readonly emptied: Futex;
  readonly extraBytes = 0;
  readonly #handle: Handle;
  readonly #ring: Ring;
  readonly #capacity: number;
  readonly #hasPayloads: boolean;

  constructor(owner: Shared, options: { coder: Coder<T>; start: number; capacity: number }) {
    const { coder, start, capacity } = options;
    const ring = new Ring(owner, { start, width: coder.width, capacity });
    super(ring, coder);
    this.#handle = owner.handle;
    this.#ring = ring;
    this.#capacity = capacity;
    this.#hasPayloads = mayBePayload(coder.spec);
    this.filled = ring.tail;
    this.emptied = ring.head;
  }

  get isClosed(): boolean {
    return isRingClosed(this.#ring);
  }

  override offer(item: T): WordBuffer {
    const record = super.offer(item);
    if (this.coder.width === 0 && this.#ring.couldHold(record.length + 1)) padToEvenLength(record);
    return record;
  }

  override offerRange(items: Iterable<T>): WordBuffer {
    const records = super.offerRange(items);
    assertWithinCapacity(records.tag, this.#capacity);
    return records;
  }

  borrow(item: T): PayloadSource | undefined {
    const payload = payloadOf(this.coder.spec, item);
    const source = payload && new PayloadSource(payload);
    // The usual record may be smaller, and still fit.
    return source && this.#ring.couldHold(source.length) ? source : undefined;
  }

  override takeQuickly(): T | undefined {
    if (!this.#hasPayloads) return super.takeQuickly();
    const target = new PayloadTarget(this.coder.spec);
    return this.#itemIn(target, this.#ring.takeQuickly(target));
  }

  override take(): T | undefined {
    if (!this.#hasPayloads) return super.take();
    const target = new PayloadTarget(this.coder.spec);
    return this.#itemIn(target, this.#ring.take(target, 1));
  }

  putDirectly(items: Iterable<T>): boolean {
    if (!isOwnArray(this.coder, items)) return false;
    return this.#ring.put(asWords(items), items.length * this.coder.width, items.length);
  }

  takeInto(target: NumericArray): number {
    return this.#ring.take(new ArrayTarget(asWords(target)), target.length);
  }

  close(prepare: () => void): void {
    assertNoTransaction(this.#handle);
    closeRing(this.#ring, prepare);
  }

  #itemIn({ item, records }: PayloadTarget, count: number): T | undefined {
    if (records === undefined) return item as T | undefined;
    records.tag = count;
    return readSingleRecord(records, this.coder);
  }
}
