// How items lie in a pool's heap: a length, then that many words of their codec's. The length of
// `undefined` is 0. A list of them ends with END_OF_LIST.

import { type Coder, encode, tryEncodeAsClone, WordBuffer } from "@interlock/collections/internal";
import { simplifyError } from "@interlock/sync/internal";

export const END_OF_LIST = -1;

/** From this many words on (4 MiB), a buffer's memory is not left to the collector. */
const HUGE = 2 ** 20;

/** Appends an item to `buffer`, and returns that. `role` names the item in errors. */
export function writeItem(
  buffer: WordBuffer,
  coder: Coder<unknown>,
  item: unknown,
  role: string,
): WordBuffer {
  const start = buffer.length;
  buffer.write(0);
  if (item !== undefined) encode(buffer, coder, item, role);
  buffer.words[start] = buffer.length - start - 1;
  return buffer;
}

/** As `writeItem`, but only if the item will be read as a message would deliver it. */
export function tryWriteAsClone(buffer: WordBuffer, any: Coder<unknown>, item: unknown): boolean {
  const start = buffer.length;
  buffer.write(0);
  try {
    if (!tryEncodeAsClone(buffer, any, item)) return false;
  } catch {
    // It is too deep or too large, which a message may not mind, or a getter threw, and will again.
    return false;
  }
  buffer.words[start] = buffer.length - start - 1;
  return true;
}

/** A rented buffer with as much of `error` as can be copied. */
export function writeError(any: Coder<unknown>, error: unknown): WordBuffer {
  try {
    return writeItem(WordBuffer.rent(), any, error, "error");
  } catch {
    return writeItem(WordBuffer.rent(), any, simplifyError(error), "error");
  }
}

/** The place after the item at `at`. */
export function skipItem(words: Int32Array, at: number): number {
  return at + 1 + words[at];
}

/** Decodes the item at `at`. */
export function readItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  if (words[at] === 0) return undefined;
  const buffer = WordBuffer.rent();
  buffer.append(words, at + 1, words[at]);
  const item = coder.read(buffer);
  discard(buffer);
  return item;
}

/** For the report of a failure, which a custom codec that cannot decode its item must not hide. */
export function tryReadItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  try {
    return readItem(words, at, coder);
  } catch {
    return undefined;
  }
}

/**
 * Gives back a rented buffer. A huge one is freed at once where the runtime can do that, since a
 * collector that is in no hurry lets each thread pile up several.
 */
export function discard(buffer: WordBuffer): void {
  if (buffer.words.length < HUGE) buffer.release();
  else buffer.words.buffer.transfer?.(0);
}
