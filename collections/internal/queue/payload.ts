// A payload is a value that is one large run of bytes: a `Uint8Array`, or a very long string's code
// units. Encoding one is a plain copy and runs no code of a user's. So it needs no private buffer,
// and can be written into shared memory, and read from there, under a latch.

import { typedArrayName } from "@interlock/sync/internal";
import { STRING, VIEW, WITH_BLOCKS } from "../../codec/any/format.ts";
import {
  canReadUnitsNow,
  cloneNatively,
  copyNatively,
  free,
  hasNativeBuffer,
  isAsciiOnBun,
  readUnits,
  serializeUnits,
  tryWriteUnits,
  VERY_LONG,
} from "../../codec/code_units.ts";
import type { Spec } from "../../codec/coder.ts";
import { LATIN1, UTF16 } from "../../codec/text.ts";
import { copyWords } from "../../codec/word_buffer.ts";

/** The fewest bytes in a payload. A smaller value's private copy costs less than these calls. */
export const LEAST_PAYLOAD_SIZE = VERY_LONG;

/** A value in a form that its coder reads: some words, and then its bytes. */
export interface Payload {
  /** The words before the bytes. */
  readonly head: readonly number[];
  /** How many bytes there are. */
  readonly size: number;
  /** Writes the bytes from index `at`. It is for one use. */
  writeBytes(words: Int32Array, at: number): void;
}

/** Whether the values of such a coder may be payloads. */
export function mayBePayload(spec: Spec): boolean {
  return spec === "any" || spec === "string" || spec === "bytes";
}

/** A quick test that every payload passes, and that nearly all other values fail. */
export function isLarge(value: unknown): value is string | ArrayBufferView {
  if (typeof value === "string") return value.length >= VERY_LONG;
  return ArrayBuffer.isView(value) && value.byteLength >= LEAST_PAYLOAD_SIZE;
}

/** The value as a payload, if it is one. That may refer to the value's own memory. */
export function payloadOf(spec: Spec, value: unknown): Payload | undefined {
  if (!mayBePayload(spec) || !isLarge(value)) return undefined;
  if (typeof value === "string") return spec === "bytes" ? undefined : textPayload(spec, value);
  return spec === "string" ? undefined : bytesPayload(spec, value);
}

/** Text with few wide code units would be smaller in UTF-8, but is many times slower to convert. */
function textPayload(spec: Spec, text: string): Payload | undefined {
  const payload = (size: number, writeBytes: Payload["writeBytes"]): Payload => {
    const head = tagged(spec, STRING, text.length << 2 | (size > text.length ? UTF16 : LATIN1));
    return { head, size, writeBytes };
  };
  if (hasNativeBuffer()) {
    const isWide = !isAsciiOnBun(text) && /[\u0100-\uffff]/.test(text);
    const size = isWide ? text.length * 2 : text.length;
    return payload(size, (words, at) => {
      tryWriteUnits(text, bytesAt(words, at, size), isWide ? "utf16le" : "latin1");
    });
  }
  const units = serializeUnits(text);
  if (units === undefined) return undefined;
  // Moved over their header, they are aligned for a quick copy.
  new Uint8Array(units.buffer).copyWithin(0, units.byteOffset);
  const body = new Int32Array(units.buffer, 0, Math.ceil(units.length / 4));
  return payload(units.length, (words, at) => {
    copyWords(body, 0, words, at, body.length);
    free(units);
  });
}

function bytesPayload(spec: Spec, view: ArrayBufferView): Payload | undefined {
  const { buffer, byteOffset, byteLength: size } = view;
  if (typedArrayName(view) !== "Uint8Array" || byteOffset % 4 !== 0) return undefined;
  // Views of our own have no method that a user has overridden.
  const bytes = new Uint8Array(buffer, byteOffset, size);
  const body = new Int32Array(buffer, byteOffset, size >>> 2);
  const writeBytes = (words: Int32Array, at: number): void => {
    const target = bytesAt(words, at, size);
    if (hasNativeBuffer()) return copyNatively(bytes, target);
    copyWords(body, 0, words, at, body.length);
    target.set(bytes.subarray(body.byteLength), body.byteLength);
  };
  return { head: tagged(spec, VIEW, size), size, writeBytes };
}

function tagged(spec: Spec, tag: number, word: number): number[] {
  return spec === "any" ? [tag, word] : [word];
}

/** The value in the words from `from` up to `end`, if it is a payload that is quick to read there. */
export function readPayload(
  spec: Spec,
  words: Int32Array,
  from: number,
  end: number,
): string | Uint8Array | undefined {
  if (spec === "string") return readTextPayload(words, from, end);
  if (spec === "bytes") return readBytesPayload(words, from, end);
  const at = words[from] === WITH_BLOCKS ? from + 2 : from;
  if (words[at] === STRING) return readTextPayload(words, at + 1, end);
  return words[at] === VIEW ? readBytesPayload(words, at + 1, end) : undefined;
}

function readTextPayload(words: Int32Array, at: number, end: number): string | undefined {
  const encoding = words[at] & 3, length = words[at] >>> 2, start = at + 1;
  const Units = encoding === UTF16 ? Uint16Array : Uint8Array;
  if (encoding > UTF16 || length < VERY_LONG || !canReadUnitsNow()) return undefined;
  if (length * Units.BYTES_PER_ELEMENT > (end - start) * 4) return undefined;
  return readUnits(new Units(words.buffer as ArrayBuffer, words.byteOffset + start * 4, length));
}

function readBytesPayload(words: Int32Array, at: number, end: number): Uint8Array | undefined {
  const size = words[at] >>> 0, start = at + 1;
  if (size < LEAST_PAYLOAD_SIZE || size > (end - start) * 4) return undefined;
  const bytes = bytesAt(words, start, size);
  if (hasNativeBuffer()) return cloneNatively(bytes);
  // From an odd word, the two copies of the usual way are quicker (see `copyWords`).
  return start % 2 === 0 ? new Uint8Array(bytes) : undefined;
}

function bytesAt(words: Int32Array, at: number, size: number): Uint8Array {
  return new Uint8Array(words.buffer, words.byteOffset + at * 4, size);
}
