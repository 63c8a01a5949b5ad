// What the atomic numbers have in common.

import { assertFunction } from "./check.ts";
import { type Shared, wordsOf } from "./shared/shared.ts";

interface Atomic<T> {
  load(): T;
  compareExchange(expected: T, next: T): T;
}

/** Replaces the value with what `fn` makes of it, again if another thread came between. */
export function update<T>(atomic: Atomic<T>, fn: (value: T) => T): T {
  assertFunction(fn, "fn");
  for (let seen = atomic.load();;) {
    const next = fn(seen);
    const found = atomic.compareExchange(seen, next);
    if (found === seen) return next;
    seen = found;
  }
}

/** The object's first two words, as one. */
export function wideWordOf(owner: Shared): BigInt64Array {
  const { buffer, byteOffset } = wordsOf(owner);
  return new BigInt64Array(buffer, byteOffset, 1);
}
