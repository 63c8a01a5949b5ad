// Finds an item by content among stored words. It runs no user code, and so may run under a latch.

import { type Coder, contentMatcher, encode } from "../codec/coder.ts";
import { baseCoderFor } from "../codec/spec.ts";
import { WordBuffer } from "../codec/word_buffer.ts";

/** Whether the `length` words from `start` are those of the wanted item. */
export type Matcher = (words: Int32Array, start: number, length: number) => boolean;

/**
 * Returns the function that makes a matcher for an item. That throws if the coder refuses the item.
 */
export function matchersFor<T>(coder: Coder<T>): (item: T) => Matcher {
  const base = baseCoderFor(coder.spec, coder.shapes);
  return (item) => {
    const buffer = encode(WordBuffer.rent(), coder, item, "item");
    const wanted = buffer.words.slice(0, buffer.length), value = base.read(buffer);
    buffer.release();
    const isIdentical: Matcher = (words, start, length) => {
      if (length !== wanted.length) return false;
      for (let i = 0; i < length; i++) if (words[start + i] !== wanted[i]) return false;
      return true;
    };
    const hasOneSpelling = typeof value !== "object" && value !== 0 && !Number.isNaN(value);
    if (hasOneSpelling) return isIdentical;
    const isEqual = contentMatcher(base, value, "item");
    return (words, start, length) => {
      if (isIdentical(words, start, length)) return true;
      const stored = WordBuffer.rent();
      stored.append(words, start, length);
      const other = base.read(stored);
      stored.release();
      return typeof other === typeof value && isEqual(other);
    };
  };
}
