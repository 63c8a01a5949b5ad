// From a user's bounds to the two encoded keys between which a range lies.

import { assertBoolean, assertInteger, assertOptions, describe } from "@interlock/sync/internal";
import { type Coder, encode } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { compareKey, fieldsOf, orderedCoder, SIGN, writeAfterPrefix } from "./ordered_key.ts";

/**
 * Selects entries of a `ConcurrentSortedDictionary`. They must meet all the bounds that are given.
 */
export interface RangeOptions<K> {
  /** The lowest key, which is included. */
  from?: K;
  /** The key at which the range ends, which is not included. */
  to?: K;
  /** The start of a string key, or the first fields of a tuple key. */
  prefix?: K extends string ? string : K extends readonly unknown[] ? Readonly<Partial<K>> : never;
  /** Starts from the highest key. `from` is still the low bound, and `to` the high one. */
  reverse?: boolean;
  /** The most entries to select, counted from where the range starts. */
  limit?: number;
}

/**
 * Up to `limit` entries from the key `from` up to, but without, `to`. No bound means no end.
 *
 * @internal
 */
export interface KeyRange {
  /** The low bound, which is included. */
  from: WordBuffer | undefined;
  /** The high bound, which is not. */
  to: WordBuffer | undefined;
  /** Whether it starts at the high bound. */
  reverse: boolean;
  /** The most entries. */
  limit: number;
}

/** The range of all entries. */
export const EVERYTHING: KeyRange = {
  from: undefined,
  to: undefined,
  reverse: false,
  limit: Infinity,
};

/** A rented key buffer. */
export function encodeKey<K>(coder: Coder<K>, key: K, role = "key"): WordBuffer {
  const buffer = encode(WordBuffer.rent(), coder, key, role);
  buffer.tag = buffer.length;
  return buffer;
}

/** Checks the options, and returns their range. Its bounds are rented buffers. */
export function keyRange<K>(coder: Coder<K>, options: RangeOptions<K>): KeyRange {
  assertOptions(options);
  const { prefix, reverse = false, limit = Infinity } = options;
  assertBoolean(reverse, "reverse");
  if (limit !== Infinity) assertInteger(limit, "limit", [0, Number.MAX_SAFE_INTEGER]);
  let from = options.from === undefined ? undefined : encodeKey(coder, options.from, "bound");
  let to = options.to === undefined ? undefined : encodeKey(coder, options.to, "bound");
  if (prefix !== undefined) {
    const [first, after] = prefixBounds(coder as Coder<unknown>, prefix);
    from = narrower(from, first, 1);
    to = narrower(to, after, -1);
  }
  return { from, to, reverse, limit };
}

/** Returns the range's bounds to the pool. */
export function releaseRange({ from, to }: KeyRange): void {
  from?.release();
  to?.release();
}

/** The higher (1) or lower (-1) of two bounds. It releases the other. */
function narrower(
  a: WordBuffer | undefined,
  b: WordBuffer | undefined,
  sign: 1 | -1,
): WordBuffer | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  const [kept, other] = compareKey(a.words, 0, a.length, b) * sign > 0 ? [a, b] : [b, a];
  other.release();
  return kept;
}

function prefixBounds(coder: Coder<unknown>, prefix: unknown): (WordBuffer | undefined)[] {
  const fields = fieldsOf(coder.spec);
  if (coder.spec === "string" && typeof prefix === "string") {
    const after = WordBuffer.rent();
    writeAfterPrefix(after, prefix);
    return [encodeKey(coder, prefix), after];
  }
  if (fields !== undefined && Array.isArray(prefix) && prefix.length <= fields.length) {
    if (prefix.length === 0) return [];
    const first = encodeKey(
      orderedCoder(["tuple", fields.slice(0, prefix.length)]),
      prefix,
      "prefix",
    );
    return [first, afterAllThatStartWith(first)];
  }
  const reason = fields !== undefined
    ? `it must be an array of up to ${fields.length} of the key's first fields`
    : coder.spec === "string"
    ? "it must be a string"
    : "only string and tuple keys have prefixes";
  throw new TypeError(`Cannot use ${describe(prefix)} as prefix: ${reason}`);
}

/** Adds 1 to the last word that is not the highest. If all are, no key comes after them. */
function afterAllThatStartWith({ words, length }: WordBuffer): WordBuffer | undefined {
  while (length > 0 && words[length - 1] === ~SIGN) length--;
  if (length === 0) return undefined;
  const after = WordBuffer.rent();
  after.append(words, 0, length);
  after.words[length - 1]++;
  return after;
}
