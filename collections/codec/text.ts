// A string is a word with its size << 2 and its encoding, and then its bytes.
//
//   LATIN1  a byte for each code unit
//   UTF16   two bytes for each code unit
//   UTF8    the size counts bytes; never for text with a lone surrogate, which it would lose
//
// In canonical form the choice depends on the text alone, and not on the runtime.

import { readUnits, tryWriteUnits, VERY_LONG } from "./code_units.ts";
import type { WordBuffer } from "./word_buffer.ts";

export const LATIN1 = 0;
export const UTF16 = 1;
const UTF8 = 2;
/** No encoding: the string is in a text block, and has no bytes here. */
export const JOINED = 3;

/** From this length on, the runtime's encoder and decoder repay the cost of calling them. */
const LONG = 48;
/** Beyond this length, the size in UTF-8 might not fit in the first word. */
const LONGEST_UTF8 = 2 ** 28;
/** How many code units are looked at to tell a very long text's script. */
const SAMPLES = 32;
/** How many from its start are searched for an accent. */
const ACCENT_SAMPLE = 512;

const encoder = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });
const { fromCharCode } = String;

/** Writes a string exactly. */
export function writeText(buffer: WordBuffer, text: string): void {
  const isWritten = text.length < LONG
    ? tryWriteShort(buffer, text)
    : text.length >= VERY_LONG && tryWriteVeryLong(buffer, text) || tryWriteUtf8(buffer, text);
  if (!isWritten) writeUtf16(buffer, text);
}

function tryWriteShort(buffer: WordBuffer, text: string): boolean {
  const { length } = text;
  buffer.reserve(LONG / 4 + 1);
  const { words, bytes, length: head } = buffer;
  const start = (head + 1) * 4, end = head + 1 + (length + 3 >>> 2);
  words[end - 1] = 0;
  words[head] = length << 2 | LATIN1;
  for (let i = 0; i < length; i++) {
    const unit = text.charCodeAt(i);
    if (unit > 0xff) return false;
    bytes[start + i] = unit;
  }
  buffer.length = end;
  return true;
}

function tryWriteVeryLong(buffer: WordBuffer, text: string): boolean {
  const encoding = buffer.canonical ? UTF8 : fastestFor(text);
  if (encoding === UTF8) return false;
  const head = buffer.length, size = encoding === UTF16 ? text.length * 2 : text.length;
  buffer.write(text.length << 2 | encoding);
  const start = buffer.allocateBytes(size), target = buffer.bytes.subarray(start, start + size);
  if (tryWriteUnits(text, target, encoding === UTF16 ? "utf16le" : "latin1")) return true;
  buffer.length = head;
  return false;
}

/** The encoding for a very long text. It never takes much more room than UTF-8. */
function fastestFor(text: string): number {
  return isMostlyWide(text) ? UTF16 : isAccentedLatin1(text) ? LATIN1 : UTF8;
}

function isMostlyWide(text: string): boolean {
  let wide = 0;
  const stride = Math.floor(text.length / SAMPLES);
  for (let i = 0; i < SAMPLES; i++) if (text.charCodeAt(i * stride) > 0xff) wide++;
  return wide > SAMPLES / 2;
}

/** ASCII needs no conversion to UTF-8, but frequent accents make that slow. */
function isAccentedLatin1(text: string): boolean {
  return /[\x80-\xff]/.test(text.slice(0, ACCENT_SAMPLE)) && !/[\u0100-\uffff]/.test(text);
}

function tryWriteUtf8(buffer: WordBuffer, text: string): boolean {
  if (text.length > LONGEST_UTF8) return false;
  const head = buffer.length, start = (head + 1) * 4;
  buffer.reserve((text.length >>> 2) + 2);
  let { read, written } = encoder.encodeInto(text, buffer.bytesFrom(head + 1));
  if ((read < text.length || written > read) && !text.isWellFormed()) return false;
  if (read < text.length) {
    // Growing keeps only the words that count as written. A code unit takes up to three bytes.
    buffer.length = buffer.words.length;
    buffer.reserve(text.length - read);
    written += encoder.encodeInto(text.slice(read), buffer.bytes.subarray(start + written)).written;
  }
  const { bytes } = buffer;
  buffer.words[head] = written << 2 | UTF8;
  for (; written & 3; written++) bytes[start + written] = 0;
  buffer.length = head + 1 + (written >>> 2);
  return true;
}

function writeUtf16(buffer: WordBuffer, text: string): void {
  const { length } = text;
  buffer.reserve(((length + 1) >>> 1) + 1);
  const { words } = buffer;
  let at = buffer.length;
  words[at++] = length << 2 | UTF16;
  for (let i = 1; i < length; i += 2) {
    words[at++] = text.charCodeAt(i - 1) | text.charCodeAt(i) << 16;
  }
  if (length & 1) words[at++] = text.charCodeAt(length - 1);
  buffer.length = at;
}

/** Reads a string. */
export function readText(buffer: WordBuffer): string {
  const head = buffer.read(), size = head >>> 2;
  if (head & UTF16) return unitsToText(buffer.words, buffer.skip((size + 1) >>> 1), size);
  const at = buffer.skip((size + 3) >>> 2);
  if (size < LONG && !(head & UTF8)) return readShort(buffer.words, at, size);
  const bytes = new Uint8Array(buffer.storage, at * 4, size);
  return head & UTF8 ? decoder.decode(bytes) : readUnits(bytes);
}

function readShort(words: Int32Array, at: number, length: number): string {
  let text = "", left = length;
  for (; left >= 4; left -= 4) {
    const word = words[at++];
    text += fromCharCode(word & 0xff, word >>> 8 & 0xff, word >>> 16 & 0xff, word >>> 24);
  }
  if (left === 0) return text;
  const word = words[at];
  if (left === 1) return text + fromCharCode(word);
  if (left === 2) return text + fromCharCode(word & 0xff, word >>> 8);
  return text + fromCharCode(word & 0xff, word >>> 8 & 0xff, word >>> 16);
}

/** The string of `length` code units that lie two to a word from index `at`. */
export function unitsToText(words: Int32Array, at: number, length: number): string {
  if (length >= VERY_LONG) {
    return readUnits(new Uint16Array(words.buffer, words.byteOffset + at * 4, length));
  }
  // An array is quicker to make than a view, and quicker to spread.
  const units = new Array<number>(length);
  for (let i = 0; i < length; i++) units[i] = words[at + (i >>> 1)] >>> ((i & 1) << 4) & 0xffff;
  return fromCharCode.apply(null, units);
}
