// How items lie in a pool's heap: a length, then that many words of their codec's. The length of
// `undefined` is 0. A list of them ends with END_OF_LIST.

import { type Coder, coderFor, decodeOnce, encode, Tape } from "@interlock/collections/internal";
import { simplifyError } from "@interlock/sync/internal";

export const END_OF_LIST = -1;

export const anyCoder: Coder<unknown> = coderFor("any");

/** Appends an item to `tape`, and gives that. `role` names the item in errors. */
export function writeItem(tape: Tape, coder: Coder<unknown>, item: unknown, role: string): Tape {
  const start = tape.length;
  tape.write(0);
  if (item !== undefined) encode(tape, coder, item, role);
  tape.words[start] = tape.length - start - 1;
  return tape;
}

/** A borrowed tape with as much of `error` as can be copied. */
export function writeError(error: unknown): Tape {
  try {
    return writeItem(Tape.borrow(), anyCoder, error, "error");
  } catch {
    return writeItem(Tape.borrow(), anyCoder, simplifyError(error), "error");
  }
}

/** Decodes the item at `at`. */
export function readItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  if (words[at] === 0) return undefined;
  const tape = Tape.borrow();
  tape.append(words, at + 1, words[at]);
  return decodeOnce(tape, coder);
}

/** For the report of a failure, which a custom codec that cannot decode its item must not hide. */
export function tryReadItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  try {
    return readItem(words, at, coder);
  } catch {
    return undefined;
  }
}
