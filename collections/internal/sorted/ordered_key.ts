// Keys as words that sort as the keys do, so that comparing needs neither a codec nor user code.
//
// Two keys compare by their first differing word, as signed integers, and else the shorter is
// first. No key is the start of another, so a tuple is its fields in a row.

import { describe } from "@interlock/sync/internal";
import { type Coder, defineCoder, EncodeFailure, type Spec } from "../../codec/coder.ts";
import { tuple } from "../../codec/composites.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";

/** The lowest word. An exclusive or with it makes an unsigned integer sort as a signed one. */
export const SIGN = -0x8000_0000;

const scratch = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

/** Appends two words. Flipping the other bits of a negative number puts the larger ones first. */
export function writeOrderedFloat(buffer: WordBuffer, value: unknown): void {
  if (typeof value !== "number") throw EncodeFailure.expecting("a number", value);
  if (Number.isNaN(value)) throw new EncodeFailure("is NaN, which has no place in an order");
  scratch.setFloat64(0, value === 0 ? 0 : value);
  const high = scratch.getInt32(0), flip = high >> 31;
  buffer.write(high ^ flip >>> 1);
  buffer.write(scratch.getInt32(4) ^ flip ^ SIGN);
}

function readOrderedFloat(buffer: WordBuffer): number {
  const high = buffer.read(), flip = high >> 31;
  scratch.setInt32(0, high ^ flip >>> 1);
  scratch.setInt32(4, buffer.read() ^ flip ^ SIGN);
  return scratch.getFloat64(0);
}

// A string is bytes, four to a word with the first one highest. Each code unit, plus 1, becomes:
//   below TWO_BYTES    itself
//   below 2^14         TWO_BYTES with its high bits, then its low byte
//   otherwise          THREE_BYTES with its high bit, then its other two bytes
// A 0 ends the string, so it comes before all that start with it. AFTER_ALL in that place makes a
// bound that comes after them.
const TWO_BYTES = 0x80;
const THREE_BYTES = 0xc0;
const AFTER_ALL = 0xff;

/** Fewer than any runtime allows as the arguments of a call. */
const UNITS_PER_CALL = 4096;

function writeString(buffer: WordBuffer, text: unknown, end = 0): void {
  if (typeof text !== "string") throw EncodeFailure.expecting("a string", text);
  buffer.reserve(Math.ceil(text.length * 3 / 4) + 1);
  const { words } = buffer;
  let at = buffer.length, word = 0, filled = 0;
  for (let i = 0; i < text.length; i++) {
    let bytes = text.charCodeAt(i) + 1;
    if (bytes >= TWO_BYTES) {
      const isShort = bytes < 2 ** 14;
      bytes |= isShort ? TWO_BYTES << 8 : THREE_BYTES << 16;
      for (let shift = isShort ? 8 : 16; shift > 0; shift -= 8) {
        word = word << 8 | bytes >>> shift & 0xff;
        if ((++filled & 3) === 0) words[at++] = word ^ SIGN;
      }
    }
    word = word << 8 | bytes & 0xff;
    if ((++filled & 3) === 0) words[at++] = word ^ SIGN;
  }
  words[at] = (word << 8 | end) << (3 - (filled & 3)) * 8 ^ SIGN;
  buffer.length = at + 1;
}

/** Appends the bound that comes right after all strings that start with `prefix`. */
export function writeAfterPrefix(buffer: WordBuffer, prefix: string): void {
  writeString(buffer, prefix, AFTER_ALL);
}

function readString(buffer: WordBuffer): string {
  let text = "", units: number[] = [], unit = 0, missing = 0;
  for (;;) {
    const word = buffer.read() ^ SIGN;
    for (let shift = 24; shift >= 0; shift -= 8) {
      const byte = word >>> shift & 0xff;
      if (missing > 0) {
        unit = unit << 8 | byte;
        if (--missing === 0) units.push(unit - 1);
      } else if (byte >= TWO_BYTES) {
        unit = byte & ~THREE_BYTES;
        missing = byte < THREE_BYTES ? 1 : 2;
      } else if (byte !== 0) units.push(byte - 1);
      else return text + String.fromCharCode(...units);
    }
    if (units.length >= UNITS_PER_CALL) {
      text += String.fromCharCode(...units);
      units = [];
    }
  }
}

const SCALARS: Record<string, Pick<Coder<unknown>, "write" | "read">> = {
  int32: {
    write(buffer, value): void {
      if (typeof value !== "number" || (value | 0) !== value) {
        throw EncodeFailure.expecting("an int32", value);
      }
      buffer.write(value);
    },
    read: (buffer) => buffer.read(),
  },
  uint32: {
    write(buffer, value): void {
      if (typeof value !== "number" || value >>> 0 !== value) {
        throw EncodeFailure.expecting("a uint32", value);
      }
      buffer.write(value ^ SIGN);
    },
    read: (buffer) => (buffer.read() ^ SIGN) >>> 0,
  },
  float64: { write: writeOrderedFloat, read: readOrderedFloat },
  bigint64: {
    write(buffer, value): void {
      if (typeof value !== "bigint" || BigInt.asIntN(64, value) !== value) {
        throw EncodeFailure.expecting("a signed 64-bit bigint", value);
      }
      scratch.setBigInt64(0, value);
      buffer.write(scratch.getInt32(0));
      buffer.write(scratch.getInt32(4) ^ SIGN);
    },
    read(buffer): bigint {
      scratch.setInt32(0, buffer.read());
      scratch.setInt32(4, buffer.read() ^ SIGN);
      return scratch.getBigInt64(0);
    },
  },
  boolean: {
    write(buffer, value): void {
      if (typeof value !== "boolean") throw EncodeFailure.expecting("a boolean", value);
      buffer.write(value ? 1 : 0);
    },
    read: (buffer) => buffer.read() !== 0,
  },
  string: { write: writeString, read: readString },
};

/** The fields of a tuple codec; `undefined` for any other. */
export function fieldsOf(spec: Spec): Spec[] | undefined {
  return typeof spec !== "string" && spec[0] === "tuple" ? spec[1] : undefined;
}

/** Throws a `TypeError` unless the values of this codec have an order. */
export function assertOrdered(spec: Spec): void {
  for (const field of fieldsOf(spec) ?? [spec]) {
    if (typeof field === "string" && field in SCALARS) continue;
    const name = describe(typeof field === "string" ? field : field[0]);
    throw new TypeError(
      `Cannot sort by the codec ${name}: key must be codec.int32, uint32, float64, bigint64, ` +
        "boolean or string, or a codec.tuple of those",
    );
  }
}

/** The coder that takes the same values as `spec`, and writes words that sort as they do. */
export function orderedCoder<K>(spec: Spec): Coder<K> {
  const fields = fieldsOf(spec);
  // The coders say that they hold no strings, since a tuple would move those out of their order.
  if (fields !== undefined) return tuple(fields.map(orderedCoder)) as Coder<K>;
  return defineCoder({ spec, ...SCALARS[spec as string] }) as Coder<K>;
}

/** Negative, 0 or positive as the key in `words` from `start` up to `end` sorts beside `key`. */
export function compareKey(words: Int32Array, start: number, end: number, key: WordBuffer): number {
  const other = key.words, common = Math.min(end - start, key.length);
  for (let i = 0; i < common; i++) {
    if (words[start + i] !== other[i]) return words[start + i] < other[i] ? -1 : 1;
  }
  return end - start - key.length;
}
