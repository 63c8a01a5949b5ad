// How items lie in a pool's heap: a length, then that many words of their codec's. The length of
// `undefined` is 0. A list of them ends with END_OF_LIST.

import {
  type Coder,
  coderFor,
  decodeOnce,
  encode,
  WordBuffer,
} from "@interlock/collections/internal";
import { simplifyError } from "@interlock/sync/internal";

export const END_OF_LIST = -1;

export const anyCoder: Coder<unknown> = coderFor("any");

/** Appends an item to `buffer`, and gives that. `role` names the item in errors. */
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

/** A rented buffer with as much of `error` as can be copied. */
export function writeError(error: unknown): WordBuffer {
  try {
    return writeItem(WordBuffer.rent(), anyCoder, error, "error");
  } catch {
    return writeItem(WordBuffer.rent(), anyCoder, simplifyError(error), "error");
  }
}

/** Decodes the item at `at`. */
export function readItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  if (words[at] === 0) return undefined;
  const buffer = WordBuffer.rent();
  buffer.append(words, at + 1, words[at]);
  return decodeOnce(buffer, coder);
}

/** For the report of a failure, which a custom codec that cannot decode its item must not hide. */
export function tryReadItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  try {
    return readItem(words, at, coder);
  } catch {
    return undefined;
  }
}
