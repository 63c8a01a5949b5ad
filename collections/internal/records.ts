// Items as they lie in a ring, one after another: each after a word with its length, unless the
// codec's width is fixed. A tape of records has their number as its tag.

import { describe } from "@interlock/sync/internal";
import { type Coder, encode } from "../codec/coder.ts";
import { Tape } from "../codec/word_buffer.ts";

/** Appends one record. */
export function writeRecord<T>(tape: Tape, coder: Coder<T>, item: T): Tape {
  tape.tag++;
  if (coder.width > 0) return encode(tape, coder, item, "item");
  const start = tape.length;
  tape.write(0);
  encode(tape, coder, item, "item");
  tape.words[start] = tape.length - start - 1;
  return tape;
}

/** Throws a `TypeError` unless `items` can be iterated. */
export function assertIterable(items: unknown, name = "items"): void {
  if (typeof (items as Iterable<unknown>)?.[Symbol.iterator] === "function") return;
  throw new TypeError(`Cannot use ${describe(items)} as ${name}: it must be iterable`);
}

/** A borrowed tape of all the items. The codec's own typed array is copied in one go. */
export function writeRecords<T>(coder: Coder<T>, items: Iterable<T>): Tape {
  const tape = Tape.borrow();
  if (coder.array !== undefined && items instanceof coder.array) {
    tape.append(asWords(items), 0, items.length * coder.width);
    tape.tag = items.length;
  } else {
    assertIterable(items);
    for (const item of items) writeRecord(tape, coder, item);
  }
  return tape;
}

/** A typed array's memory as words. */
export function asWords(array: ArrayBufferView): Int32Array {
  if (array instanceof Int32Array) return array;
  return new Int32Array(array.buffer, array.byteOffset, array.byteLength / 4);
}

/** Reads the next record. */
export function readRecord<T>(tape: Tape, coder: Coder<T>): T {
  if (coder.width === 0) tape.position++;
  return coder.read(tape);
}

/** Reads all the records of a borrowed tape, and gives the tape back. */
export function readRecords<T>(tape: Tape, coder: Coder<T>): T[] {
  const items: T[] = [];
  while (items.length < tape.tag) items.push(readRecord(tape, coder));
  tape.giveBack();
  return items;
}

/** Reads the one record of a borrowed tape, if it has any, and gives the tape back. */
export function readSingleRecord<T>(tape: Tape, coder: Coder<T>): T | undefined {
  const item = tape.tag > 0 ? readRecord(tape, coder) : undefined;
  tape.giveBack();
  return item;
}
