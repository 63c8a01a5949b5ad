// A string is a word with its length and a WIDE bit, then its code units: four to a word if all are
// ASCII, and otherwise two. UTF-8 would lose lone surrogates.

import type { WordBuffer } from "./word_buffer.ts";

const WIDE = 1;
/** From this length on, the runtime's encoder and decoder repay the cost of calling them. */
const LONG = 48;

const encoder = new TextEncoder();
const decoder = new TextDecoder();
const { fromCharCode } = String;

/** The same text for all that differ only in case, in any locale. */
function foldCase(text: string): string {
  // Dotless i is a letter of its own, which a round trip through "I" would lose.
  if (text.includes("ı")) return text.split("ı").map(foldCase).join("ı");
  return text.toLowerCase().toUpperCase();
}

/** Writes a string that is a value, and so is subject to `ignoreCase`. */
export function writeString(buffer: WordBuffer, text: string): void {
  if (!buffer.ignoreCase) return writeText(buffer, text);
  const folded = foldCase(text);
  if (folded !== text) buffer.altered = true;
  writeText(buffer, folded);
}

/** Writes a string exactly. */
export function writeText(buffer: WordBuffer, text: string): void {
  const { length } = text;
  const count = (length + 3) >>> 2;
  buffer.reserve(count + 1);
  if (!(length < LONG ? packShort(buffer, text) : packLong(buffer, text, count))) {
    return writeWide(buffer, text);
  }
  buffer.words[buffer.length] = length << 1;
  buffer.length += count + 1;
}

function packShort({ words, length: start }: WordBuffer, text: string): boolean {
  let at = start + 1, word = 0, all = 0;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    all |= unit;
    word |= unit << (i << 3);
    if ((i & 3) === 3) {
      words[at++] = word;
      word = 0;
    }
  }
  if (text.length & 3) words[at] = word;
  return all < 0x80;
}

function packLong(buffer: WordBuffer, text: string, count: number): boolean {
  const start = (buffer.length + 1) * 4;
  buffer.words[buffer.length + count] = 0;
  // Only ASCII fits in one byte for each code unit.
  const { read } = encoder.encodeInto(text, buffer.bytes.subarray(start, start + text.length));
  return read === text.length;
}

function writeWide(buffer: WordBuffer, text: string): void {
  const { length } = text;
  buffer.reserve(((length + 1) >>> 1) + 1);
  const { words } = buffer;
  let at = buffer.length;
  words[at++] = length << 1 | WIDE;
  for (let i = 1; i < length; i += 2) {
    words[at++] = text.charCodeAt(i - 1) | text.charCodeAt(i) << 16;
  }
  if (length & 1) words[at++] = text.charCodeAt(length - 1);
  buffer.length = at;
}

/** Reads a string. */
export function readText(buffer: WordBuffer): string {
  const head = buffer.read();
  const length = head >>> 1;
  if (head & WIDE) return unitsToText(buffer.words, buffer.skip((length + 1) >>> 1), length);
  let at = buffer.skip((length + 3) >>> 2);
  if (length >= LONG) return decoder.decode(buffer.bytes.subarray(at * 4, at * 4 + length));
  const { words } = buffer;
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

const UNITS_PER_CALL = 4096;

/** The string of `length` code units that lie two to a word from index `at`. */
export function unitsToText(words: Int32Array, at: number, length: number): string {
  let text = "";
  for (let done = 0; done < length; done += UNITS_PER_CALL) {
    const units = new Array<number>(Math.min(length - done, UNITS_PER_CALL));
    for (let i = 0; i < units.length; i++) {
      units[i] = words[at + ((done + i) >>> 1)] >>> ((i & 1) << 4) & 0xffff;
    }
    text += fromCharCode.apply(null, units);
  }
  return text;
}

// Property names recur, and a string that the engine has already interned is far quicker as a key.
// Each slot remembers the latest short ASCII name with its hash: a head and up to three words.
const SLOTS = 256;
const LONGEST_NAME = 12;
const nameWords = new Int32Array(SLOTS * 4);
const names: string[] = new Array(SLOTS).fill("");

/** Reads a string that is about to be a property name. */
export function readName(buffer: WordBuffer): string {
  const { words, position: at } = buffer;
  const head = words[at];
  if (head & WIDE || head >>> 1 > LONGEST_NAME) return readText(buffer);
  const count = ((head >>> 1) + 3) >>> 2;
  buffer.skip(count + 1);
  const a = count > 0 ? words[at + 1] : 0;
  const b = count > 1 ? words[at + 2] : 0;
  const c = count > 2 ? words[at + 3] : 0;
  const slot = Math.imul(a + Math.imul(b, 31) + Math.imul(c, 961) | 0, 0x9e3779b1) >>> 24;
  const known = slot * 4;
  if (
    nameWords[known] !== head || nameWords[known + 1] !== a || nameWords[known + 2] !== b ||
    nameWords[known + 3] !== c
  ) {
    buffer.position = at;
    names[slot] = Object.keys({ [readText(buffer)]: 0 })[0];
    nameWords.set([head, a, b, c], known);
  }
  return names[slot];
}
