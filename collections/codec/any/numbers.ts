// Arrays of numbers, packed with no tags. They have loops of their own, so that the engine keeps
// their elements unboxed.

import type { WordBuffer } from "../word_buffer.ts";
import { ARRAY, FLOAT_NUMBERS, INT16_NUMBERS } from "./format.ts";

/** The tag under which the array is smallest. Other integers take a word each in any array. */
export function tagOfNumbers(array: readonly unknown[], length: number): number {
  let shorts = 0, integers = 0;
  for (let i = 0; i < length; i++) {
    const item = array[i];
    if (typeof item !== "number") return ARRAY;
    if (Object.is(item << 16 >> 16, item)) shorts++;
    else if (item << 5 >> 5 === item) integers++;
  }
  if (shorts === length) return INT16_NUMBERS;
  return shorts + integers > length / 2 ? ARRAY : FLOAT_NUMBERS;
}

/** Appends `length` numbers, two bytes each. */
export function writeInt16s(buffer: WordBuffer, array: readonly number[], length: number): void {
  const start = buffer.allocateBytes(length * 2), { view } = buffer;
  for (let i = 0; i < length; i++) view.setInt16(start + i * 2, array[i], true);
}

/** Appends `length` numbers, eight bytes each. */
export function writeFloats(buffer: WordBuffer, array: readonly number[], length: number): void {
  const start = buffer.allocateBytes(length * 8), { view } = buffer;
  for (let i = 0; i < length; i++) view.setFloat64(start + i * 8, array[i], true);
}

/** Reads what `writeInt16s` wrote. */
export function readInt16s(buffer: WordBuffer, length: number): number[] {
  const start = buffer.skipBytes(length * 2), { view } = buffer, array = new Array<number>(length);
  for (let i = 0; i < length; i++) array[i] = view.getInt16(start + i * 2, true);
  return array;
}

/** Reads what `writeFloats` wrote. */
export function readFloats(buffer: WordBuffer, length: number): number[] {
  const start = buffer.skipBytes(length * 8), { view } = buffer, array = new Array<number>(length);
  for (let i = 0; i < length; i++) array[i] = view.getFloat64(start + i * 8, true);
  return array;
}
