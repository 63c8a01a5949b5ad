// An entry of the hash table, and the buffers that stand for its key and its value.
//
// Words of an entry:
//   KEY_INFO      the length of the canonical key << 2, SPELLED, and IS_PENDING
//   VALUE_LENGTH
//   the canonical key, which is what is hashed and compared
//   if SPELLED    a length, then the key as it was given
//   the value
//
// A key buffer has the same words, and the canonical key's length as its tag. A value buffer's tag
// is ABSENT, PRESENT or PENDING.

import { type Coder, encode, encodeCanonical } from "../../codec/coder.ts";
import { copyWords, WordBuffer } from "../../codec/word_buffer.ts";

const KEY_INFO = 0;
const VALUE_LENGTH = 1;
const KEY = 2;
const IS_PENDING = 1;
const SPELLED = 2;

/** There is no entry. */
export const ABSENT = 0;
/** There is a value. */
export const PRESENT = 1;
/** Someone is computing the value, and the entry holds their claim. Users see no entry. */
export const PENDING = 2;

/** Stands for a present entry that lies in its slot (slots.ts), and so has none of these words. */
export const INLINE = -1;

/** The value that removes an entry. */
export const NOTHING: WordBuffer = new WordBuffer();

/** A rented key buffer for looking up. */
export function lookupKey<K>(
  coder: Coder<K>,
  key: K,
  ignoreCase: boolean,
  role = "key",
): WordBuffer {
  const buffer = encodeCanonical(coder, key, role, ignoreCase);
  buffer.tag = buffer.length;
  return buffer;
}

/** A rented key buffer for writing, which also keeps the spelling. */
export function storedKey<K>(
  coder: Coder<K>,
  key: K,
  ignoreCase: boolean,
  role = "key",
): WordBuffer {
  const buffer = lookupKey(coder, key, ignoreCase, role);
  if (buffer.altered) {
    buffer.write(0);
    encode(buffer, coder, key, role);
    buffer.words[buffer.tag] = buffer.length - buffer.tag - 1;
  }
  return buffer;
}

/** A rented value buffer. */
export function storedValue<V>(coder: Coder<V>, value: V): WordBuffer {
  const buffer = encode(WordBuffer.rent(), coder, value, "value");
  buffer.tag = PRESENT;
  return buffer;
}

/** PRESENT or PENDING; ABSENT for entry 0. */
export function stateOf(words: Int32Array, entry: number): number {
  if (entry === 0) return ABSENT;
  return entry !== INLINE && words[entry + KEY_INFO] & IS_PENDING ? PENDING : PRESENT;
}

/** Whether the entry has this key. */
export function hasKey(words: Int32Array, entry: number, key: WordBuffer): boolean {
  return words[entry + KEY_INFO] >>> 2 === key.tag && key.matches(words, entry + KEY, key.tag);
}

/** Where the key starts. */
export function keyStart(entry: number): number {
  return entry + KEY;
}

/** The word after the canonical key's last. */
export function keyEnd(words: Int32Array, entry: number): number {
  return entry + KEY + (words[entry + KEY_INFO] >>> 2);
}

/** Where the value starts. */
export function valueStart(words: Int32Array, entry: number): number {
  const info = words[entry + KEY_INFO];
  const end = entry + KEY + (info >>> 2);
  return info & SPELLED ? end + 1 + words[end] : end;
}

/** Where the value starts in an entry with this key, or -1 if it is pending or has a spelling. */
export function plainValueStart(words: Int32Array, entry: number, key: WordBuffer): number {
  return words[entry + KEY_INFO] === key.tag << 2 ? entry + KEY + key.tag : -1;
}

/** How many words the value has. */
export function valueLength(words: Int32Array, entry: number): number {
  return words[entry + VALUE_LENGTH];
}

/** The word after the entry's last. */
export function entryEnd(words: Int32Array, entry: number): number {
  return valueStart(words, entry) + valueLength(words, entry);
}

/** Makes `value` what the entry holds, which may be nothing. */
export function loadValue(words: Int32Array, entry: number, value: WordBuffer): void {
  value.length = value.position = 0;
  value.tag = stateOf(words, entry);
  if (entry !== 0) value.append(words, valueStart(words, entry), valueLength(words, entry));
}

/** Whether the entry, which may be 0, holds exactly `value`. */
export function holds(words: Int32Array, entry: number, value: WordBuffer): boolean {
  if (stateOf(words, entry) !== value.tag) return false;
  return entry === 0 ||
    valueLength(words, entry) === value.length &&
      value.matches(words, valueStart(words, entry), value.length);
}

/**
 * The words that a new entry takes before its value. One that replaces `old` keeps its spelling.
 */
export function headLength(words: Int32Array, key: WordBuffer, old: number): number {
  return stateOf(words, old) === PRESENT ? valueStart(words, old) - old : KEY + key.length;
}

/** Fills in a new entry. */
export function writeEntry(
  words: Int32Array,
  entry: number,
  { key, value, old }: { key: WordBuffer; value: WordBuffer; old: number },
): void {
  const head = headLength(words, key, old);
  if (stateOf(words, old) === PRESENT) copyWords(words, old, words, entry, head);
  else {
    words[entry + KEY_INFO] = key.tag << 2 | (key.length > key.tag ? SPELLED : 0);
    copyWords(key.words, 0, words, entry + KEY, key.length);
  }
  if (value.tag === PENDING) words[entry + KEY_INFO] |= IS_PENDING;
  words[entry + VALUE_LENGTH] = value.length;
  copyWords(value.words, 0, words, entry + head, value.length);
}

/** The entries that were copied onto a buffer, by where each starts. */
export function* entriesOn(buffer: WordBuffer): Generator<number, void, undefined> {
  for (let entry = 1; entry < buffer.length; entry = entryEnd(buffer.words, entry)) yield entry;
}

/** Where the next entry on a buffer will start: from 1, as entry 0 is none. */
function nextEntryOn(buffer: WordBuffer): number {
  if (buffer.length === 0) buffer.write(0);
  return buffer.length;
}

/** Copies an entry onto a buffer, and returns where it starts there. */
export function copyEntry(words: Int32Array, entry: number, buffer: WordBuffer): number {
  const start = nextEntryOn(buffer);
  buffer.append(words, entry, entryEnd(words, entry) - entry);
  return start;
}

/** As `copyEntry`, for a key of one word. The caller appends the `length` words of the value. */
export function startEntry(buffer: WordBuffer, key: number, length: number): number {
  const start = nextEntryOn(buffer);
  buffer.write(1 << 2);
  buffer.write(length);
  buffer.write(key);
  return start;
}

/** Decodes the key of an entry on a buffer, as it was spelled. */
export function readKey<K>(buffer: WordBuffer, entry: number, coder: Coder<K>): K {
  const info = buffer.words[entry + KEY_INFO];
  buffer.position = entry + KEY + (info & SPELLED ? (info >>> 2) + 1 : 0);
  return coder.read(buffer);
}

/** Decodes the value of an entry on a buffer. */
export function readValue<V>(buffer: WordBuffer, entry: number, coder: Coder<V>): V {
  buffer.position = valueStart(buffer.words, entry);
  return coder.read(buffer);
}

/** A rented key buffer that finds an entry again, given the buffer or memory that it is in. */
export function keyOfEntry({ words }: { words: Int32Array }, entry: number): WordBuffer {
  const key = WordBuffer.rent();
  key.append(words, entry + KEY, key.tag = words[entry + KEY_INFO] >>> 2);
  return key;
}
