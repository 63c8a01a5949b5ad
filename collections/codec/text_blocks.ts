// A call to the runtime's encoder or decoder costs as much as 50 characters do, and most strings in
// a document are shorter. So a value's strings are joined into blocks, which follow the value, and
// only their lengths stand in their places. The reader cuts them out again, in the same order.
//
//   a word   how many words the value has, or 0 if its strings stand in their places
//   the value
//   its blocks, each a string; no string of the value spans two

import { JOINED, readText, writeText } from "./text.ts";
import { damaged, type WordBuffer } from "./word_buffer.ts";

/** A string that was cut from a block may keep all of it alive, so a block ends at this length. */
export const BLOCK_LENGTH = 8192;
/** A longer string is not worth a new block, since joining copies it once more. */
const LONGEST_JOINED = 2048;

/** Appends `value` through `write`, followed by the strings that this passed to `tryJoin`. */
export function writeWithBlocks<T>(
  buffer: WordBuffer,
  value: T,
  write: (buffer: WordBuffer, value: T) => void,
): void {
  const head = buffer.length;
  buffer.write(0);
  // The members of a canonical set are sorted by their words, so each must be complete in itself.
  if (buffer.canonical) return write(buffer, value);
  buffer.textBlock = "";
  try {
    write(buffer, value);
    buffer.words[head] = buffer.length - head - 1;
    if (buffer.fullBlocks !== undefined) {
      for (const block of buffer.fullBlocks) writeText(buffer, block);
    }
    if (buffer.textBlock !== "") writeText(buffer, buffer.textBlock);
  } finally {
    buffer.textBlock = buffer.fullBlocks = undefined;
  }
}

/** Adds `text` to the blocks, if there are any and it suits them. The caller writes its length. */
export function tryJoin(buffer: WordBuffer, text: string): boolean {
  const block = buffer.textBlock;
  if (block === undefined || text.length > LONGEST_JOINED) return false;
  if (block.length < BLOCK_LENGTH) buffer.textBlock = block + text;
  else {
    (buffer.fullBlocks ??= []).push(block);
    buffer.textBlock = text;
  }
  return true;
}

/** Reads, through `read`, what `writeWithBlocks` wrote. */
export function readWithBlocks<T>(buffer: WordBuffer, read: (buffer: WordBuffer) => T): T {
  const length = buffer.checkCount(buffer.read());
  if (length === 0) return read(buffer);
  buffer.textBlock = "";
  buffer.textOffset = 0;
  buffer.nextBlock = buffer.position + length;
  try {
    const value = read(buffer);
    buffer.position = buffer.nextBlock;
    return value;
  } finally {
    buffer.textBlock = undefined;
  }
}

/** Reads the next string that was joined, which has this length. */
export function readJoined(buffer: WordBuffer, length: number): string {
  const block = buffer.textBlock, start = buffer.textOffset;
  if (block === undefined || start + length > block.length) {
    return readFromNextBlock(buffer, length);
  }
  buffer.textOffset = start + length;
  return block.substring(start, start + length);
}

function readFromNextBlock(buffer: WordBuffer, length: number): string {
  if (buffer.textBlock === undefined) throw damaged("a string has no block");
  const { position } = buffer;
  buffer.position = buffer.nextBlock;
  const block = buffer.textBlock = readText(buffer);
  if (length > block.length) throw damaged("a string is longer than its block");
  buffer.nextBlock = buffer.position;
  buffer.position = position;
  buffer.textOffset = length;
  return block.substring(0, length);
}

/** Writes a string that has no tag: into the blocks, if there are any, or else in its place. */
export function writeJoinable(buffer: WordBuffer, text: string): void {
  if (tryJoin(buffer, text)) buffer.write(text.length << 2 | JOINED);
  else writeText(buffer, buffer.canonical?.text(buffer, text) ?? text);
}

/** Reads what `writeJoinable` wrote. */
export function readJoinable(buffer: WordBuffer): string {
  const isJoined = (buffer.words[buffer.position] & JOINED) === JOINED;
  return isJoined ? readJoined(buffer, buffer.read() >>> 2) : readText(buffer);
}
