// The header that a cache puts before each value.
//
// Words:
//   STAMP   the cache's count of writes when the entry was last used
//   EXPIRY  two words: a time of `sharedNow`, or Infinity
//   CLAIM   two words: the claim of the call that is refreshing a stale value, or zeros
//   VALUE   the user's
//
// An entry is fresh until EXPIRY, then stale for `staleFor` milliseconds, and then of no use. Both
// of the last two count as expired.

import { holderOf, isDead, sharedNow } from "@interlock/sync/internal";
import { type Coder, encode } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { PRESENT, stateOf, valueStart } from "../table/entry.ts";
import { CLAIM_WORDS } from "../table/entry_computation.ts";

export const STAMP = 0;
const EXPIRY = 1;
const CLAIM = 3;
export const VALUE = CLAIM + CLAIM_WORDS;

/** An expiry is a float that need not be aligned, so it is read by way of these. */
const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);

/** When an entry that is written now expires. */
export function expiryAfter(ttl: number): number {
  return ttl === Infinity ? ttl : sharedNow() + ttl;
}

/** The expiry in the header at `start`. */
export function expiryAt(words: Int32Array, start: number): number {
  halves[0] = words[start + EXPIRY];
  halves[1] = words[start + EXPIRY + 1];
  return float[0];
}

/** Whether the time has yet to come. It reads the clock only for an entry that can expire. */
export function isAhead(expiry: number): boolean {
  return expiry === Infinity || expiry > sharedNow();
}

/** Whether the entry whose header is at `start` has not expired. */
export function isFresh(words: Int32Array, start: number): boolean {
  return isAhead(expiryAt(words, start));
}

/** Whether a live thread has claimed the entry whose header is at `start`. */
export function isRefreshing(words: Int32Array, start: number): boolean {
  const mark = words[start + CLAIM];
  return mark !== 0 && !isDead(holderOf(mark));
}

/** A rented buffer with a header and the value. */
export function encodeEntry<V>(coder: Coder<V>, value: V, expiry: number): WordBuffer {
  const buffer = WordBuffer.rent();
  buffer.tag = PRESENT;
  buffer.write(0);
  buffer.writeFloat(expiry);
  while (buffer.length < VALUE) buffer.write(0);
  return encode(buffer, coder, value, "value");
}

/** Decodes the value after the header at `start`. */
export function decodeEntry<V>(coder: Coder<V>, buffer: WordBuffer, start = 0): V {
  buffer.position = start + VALUE;
  return coder.read(buffer);
}

/** Whether an entry of the table, which may be 0, has a value that has not expired. */
export function isFreshEntry(words: Int32Array, entry: number): boolean {
  return stateOf(words, entry) === PRESENT && isFresh(words, valueStart(words, entry));
}

/** Where an entry of the table keeps a claim: in its header, or as all that a pending one holds. */
export function claimStart(words: Int32Array, entry: number): number {
  return valueStart(words, entry) + (stateOf(words, entry) === PRESENT ? CLAIM : 0);
}

/** Whether an entry of the table, which may be 0, has this claim. */
export function hasClaim(words: Int32Array, entry: number, claim: WordBuffer): boolean {
  return entry !== 0 && claim.matches(words, claimStart(words, entry), CLAIM_WORDS);
}
