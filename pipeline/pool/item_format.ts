// How items lie in a pool's heap: a length, then that many words of their codec's. The length of
// `undefined` is 0. A list of them ends with END_OF_LIST.

import {
  type Coder,
  copyWords,
  encode,
  tryEncodeAsClone,
  WordBuffer,
} from "@interlock/collections/internal";
import { simplifyError } from "@interlock/sync/internal";

export const END_OF_LIST = -1;
/** Set in the length of a `HugeView`. It has no text, which browsers do not decode in shared memory. */
const IS_VIEW = 2 ** 30;

/** From this many words on (4 MiB), an item is worth the trouble of sparing a copy. */
const HUGE = 2 ** 20;

/** More words than `codec.any` writes around the bytes of a typed array. */
const VIEW_OVERHEAD = 16;

/** A huge typed array, which is encoded straight into its area, and decoded straight from there. */
export class HugeView {
  /** The most words that it takes. */
  readonly length: number;

  private constructor(readonly any: Coder<unknown>, readonly view: ArrayBufferView) {
    this.length = Math.ceil(view.byteLength / 4) + VIEW_OVERHEAD;
  }

  static of(coder: Coder<unknown>, item: unknown): HugeView | undefined {
    const isHuge = ArrayBuffer.isView(item) && item.byteLength >= HUGE * 4 && coder.spec === "any";
    return isHuge ? new HugeView(coder, item) : undefined;
  }

  /** Fills an empty buffer, and returns it. */
  writeTo(buffer: WordBuffer): WordBuffer {
    writeItem(buffer, this.any, this.view, "item").words[0] |= IS_VIEW;
    return buffer;
  }
}

/** An item that is ready to be stored. */
export type EncodedItem = WordBuffer | HugeView;

/** Copies an item to the area at `at`, which has room for its `length`. */
export function storeItem(words: Int32Array, at: number, item: EncodedItem): void {
  if (item instanceof HugeView) item.writeTo(bufferOver(words.subarray(at, at + item.length)));
  else copyWords(item.words, 0, words, at, item.length);
}

/** An empty buffer whose storage is an area. That is safe, as one thread at a time has a slot. */
function bufferOver(words: Int32Array): WordBuffer {
  const { buffer, byteOffset, byteLength } = words;
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  const view = new DataView(buffer, byteOffset, byteLength);
  return Object.assign(new WordBuffer(), { words, bytes, view });
}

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
  return at + 1 + (words[at] & ~IS_VIEW);
}

/** Decodes the item at `at`. */
export function readItem(words: Int32Array, at: number, coder: Coder<unknown>): unknown {
  if (words[at] === 0) return undefined;
  if (words[at] & IS_VIEW) {
    const inPlace = bufferOver(words.subarray(at + 1, skipItem(words, at)));
    inPlace.length = inPlace.words.length;
    return coder.read(inPlace);
  }
  const buffer = WordBuffer.rent();
  // Shared memory is copied fastest between places that are alike modulo 8 bytes.
  buffer.length = buffer.position = at + 1 & 1;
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
export function discard(buffer: EncodedItem): void {
  if (buffer instanceof HugeView) return;
  if (buffer.words.length < HUGE) buffer.release();
  else buffer.words.buffer.transfer?.(0);
}
