// Items as queues, stacks and lists take them in, one after another: each after a word with its
// length, unless the codec's width is fixed. A buffer of records has their number as its tag.
// A record may have one unused word, before or after its item, which aligns it or the next.

import { describe, typedArrayName } from "@interlock/sync/internal";
import { type Coder, encode, type NumericArray } from "../codec/coder.ts";
import { SHORT_COPY, WordBuffer } from "../codec/word_buffer.ts";

/** In a record's length: its first word is unused. */
export const PADDED = 1 << 31;

/** Appends one record. */
export function writeRecord<T>(buffer: WordBuffer, coder: Coder<T>, item: T): WordBuffer {
  buffer.tag++;
  if (coder.width > 0) return encode(buffer, coder, item, "item");
  const start = buffer.length;
  buffer.write(0);
  encode(buffer, coder, item, "item");
  buffer.words[start] = buffer.length - start - 1;
  return buffer;
}

/** For a buffer of one record that has its length. Long ones are quicker to copy if all are even. */
export function padToEvenLength(record: WordBuffer): void {
  if (record.length <= SHORT_COPY || record.length % 2 === 0) return;
  record.write(0);
  record.words[0]++;
}

/** Throws a `TypeError` unless `items` can be iterated. */
export function assertIterable(items: unknown, name = "items"): void {
  if (typeof (items as Iterable<unknown>)?.[Symbol.iterator] === "function") return;
  throw new TypeError(`Cannot use ${describe(items)} as ${name}: it must be iterable`);
}

/** A rented buffer of all the items. The codec's own typed array is copied in one go. */
export function writeRecords<T>(coder: Coder<T>, items: Iterable<T>): WordBuffer {
  const buffer = WordBuffer.rent();
  if (isOwnArray(coder, items)) {
    buffer.append(asWords(items), 0, items.length * coder.width);
    buffer.tag = items.length;
  } else {
    assertIterable(items);
    for (const item of items) writeRecord(buffer, coder, item);
  }
  return buffer;
}

/** Whether `value` is the typed array whose elements are laid out as `coder` writes them. */
export function isOwnArray<T>({ array }: Coder<T>, value: unknown): value is NumericArray {
  // The brand, which also knows an array of another realm, takes far longer to read.
  return array !== undefined && (value instanceof array || typedArrayName(value) === array.name);
}

/** A typed array's memory as words. */
export function asWords(array: ArrayBufferView): Int32Array {
  if (array instanceof Int32Array) return array;
  return new Int32Array(array.buffer, array.byteOffset, array.byteLength / 4);
}

/** Reads the next record. */
export function readRecord<T>(buffer: WordBuffer, coder: Coder<T>): T {
  if (coder.width > 0) return coder.read(buffer);
  const head = buffer.read(), end = buffer.position + (head & ~PADDED);
  if (head & PADDED) buffer.position++;
  const item = coder.read(buffer);
  buffer.position = end;
  return item;
}

/** Reads all the records of a rented buffer, and releases the buffer. */
export function readRecords<T>(buffer: WordBuffer, coder: Coder<T>): T[] {
  const items: T[] = [];
  while (items.length < buffer.tag) items.push(readRecord(buffer, coder));
  buffer.release();
  return items;
}

/** Reads the one record of a rented buffer, if it has any, and releases the buffer. */
export function readSingleRecord<T>(buffer: WordBuffer, coder: Coder<T>): T | undefined {
  const item = buffer.tag > 0 ? readRecord(buffer, coder) : undefined;
  buffer.release();
  return item;
}
