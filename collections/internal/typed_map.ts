// Codecs around a map of words: what the hash table and the ordered table have in common. Every
// conditional write is a compare-and-swap on a value's words, so user code runs outside the
// latches.

import { describe } from "@interlock/sync/internal";
import { type Coder, decodeOnce } from "../codec/coder.ts";
import { WordBuffer } from "../codec/word_buffer.ts";
import { assertIterable } from "./records.ts";
import {
  keyOfEntry,
  loadValue,
  NOTHING,
  PRESENT,
  readKey,
  readValue,
  storedValue,
} from "./table/entry.ts";
import { incremented } from "./increment.ts";
import { atomically, type Participant } from "./transaction/transaction.ts";

/**
 * A shared map whose keys and values are buffers, as table/entry.ts describes them.
 *
 * @internal
 */
export interface WordMap {
  /** Its part in a transaction. */
  readonly access: Participant;
  /** How many entries users can see. */
  readonly size: number;
  /** Returns the state of the key's entry, and makes `value` what that holds. */
  read(key: WordBuffer, value?: WordBuffer): number;
  /** Makes `next` what the key's entry holds. Returns the state before, and fills in `previous`. */
  exchange(key: WordBuffer, next: WordBuffer, previous?: WordBuffer): number;
  /** As `exchange`, if the entry holds exactly `expected`. */
  compareExchange(key: WordBuffer, expected: WordBuffer, next: WordBuffer): boolean;
  /** As `exchange`, with what `change` returns once `previous` is filled in, under the latch. */
  modify(key: WordBuffer, change: () => WordBuffer, previous: WordBuffer): void;
  /** Removes all entries. */
  clear(): void;
}

/** What the function given to `update` returns to leave the entry as it is. */
export const KEEP: unique symbol = Symbol("keep");
/** What it returns to remove the entry. */
export const REMOVE: unique symbol = Symbol("remove");

/**
 * A {@linkcode WordMap} with keys of type `K` and values of type `V`.
 *
 * @internal
 */
export abstract class TypedMap<K, V> {
  /** The map of words. */
  abstract readonly table: WordMap;
  /** The keys' coder. */
  readonly keys: Coder<K>;
  /** The values' coder. */
  readonly values: Coder<V>;

  /** A map with these coders. */
  constructor(keys: Coder<K>, values: Coder<V>) {
    this.keys = keys;
    this.values = values;
  }

  /** A rented key buffer for looking up. */
  abstract lookupKey(key: K): WordBuffer;
  /** A rented key buffer for writing. */
  abstract storedKey(key: K): WordBuffer;
  /** Reads each entry, from a copy of one part at a time. It holds no latch between steps. */
  abstract scan<R>(read: (buffer: WordBuffer, entry: number) => R): IterableIterator<R>;
  /** Reads all entries as they are at one moment. */
  abstract snapshot<R>(read: (buffer: WordBuffer, entry: number) => R): R[];

  /** As the table's `read`, for a caller that will only decode what it gets. */
  readToDecode(key: WordBuffer, stored: WordBuffer): number {
    return this.table.read(key, stored);
  }

  /** The key's value, if any. */
  get(key: K): V | undefined {
    const keyBuffer = this.lookupKey(key), value = WordBuffer.rent();
    this.readToDecode(keyBuffer, value);
    keyBuffer.release();
    return this.#decode(value);
  }

  /** Whether the key has a value. */
  has(key: K): boolean {
    const keyBuffer = this.lookupKey(key);
    const state = this.table.read(keyBuffer);
    keyBuffer.release();
    return state === PRESENT;
  }

  /** Stores the value, and tells whether the key is new. */
  set(key: K, value: V): boolean {
    const keyBuffer = this.storedKey(key), next = storedValue(this.values, value);
    const state = this.table.exchange(keyBuffer, next);
    next.release();
    keyBuffer.release();
    return state !== PRESENT;
  }

  /** Removes the key, and tells whether it had a value. That goes to `previous`. */
  delete(key: K, previous?: WordBuffer): boolean {
    const keyBuffer = this.lookupKey(key);
    const state = this.table.exchange(keyBuffer, NOTHING, previous);
    keyBuffer.release();
    return state === PRESENT;
  }

  /** Removes the key, and returns the value that it had. */
  remove(key: K): V | undefined {
    const previous = WordBuffer.rent();
    this.delete(key, previous);
    return this.#decode(previous);
  }

  /**
   * Replaces the key's value with what `change` makes of it, and starts again if another thread
   * wrote meanwhile. Returns the value that the key then has.
   */
  update(key: K, change: (old: V | undefined) => V | typeof KEEP | typeof REMOVE): V | undefined {
    const keyBuffer = this.storedKey(key), stored = WordBuffer.rent();
    try {
      for (;;) {
        const old = this.table.read(keyBuffer, stored) === PRESENT
          ? this.values.read(stored)
          : undefined;
        const value = change(old);
        if (value === KEEP) return old;
        const next = value === REMOVE ? WordBuffer.rent() : storedValue(this.values, value);
        if (this.table.compareExchange(keyBuffer, stored, next)) return this.#decode(next);
        next.release();
      }
    } finally {
      stored.release();
      keyBuffer.release();
    }
  }

  /** Adds to the key's value, and returns the sum. */
  increment(key: K, by: V | undefined): V {
    const { values } = this;
    // A simple codec runs no user code, so the sum can be made under the latch, in one visit.
    if (typeof values.spec !== "string") {
      return this.update(key, (old) => incremented(values, old, by))!;
    }
    const keyBuffer = this.storedKey(key), stored = WordBuffer.rent();
    let sum!: WordBuffer;
    this.table.modify(keyBuffer, () => {
      const old = stored.tag === PRESENT ? values.read(stored) : undefined;
      return sum = storedValue(values, incremented(values, old, by));
    }, stored);
    stored.release();
    keyBuffer.release();
    return decodeOnce(sum, values);
  }

  /** Stores `next` if what the key has passes `test`, and tells whether it did. */
  replaceIf(key: K, test: (old: V | undefined) => boolean, next: V | typeof REMOVE): boolean {
    let passed = false;
    this.update(key, (old) => {
      passed = test(old);
      return passed ? next : KEEP;
    });
    return passed;
  }

  /** Stores all the entries in one step, or none; with `replace`, in the place of all others. */
  setAll(entries: Iterable<readonly [K, V]>, { replace }: { replace: boolean }): void {
    assertIterable(entries, "entries");
    // Each is a tag, a length and the words: of a key, then of its value.
    const all = new WordBuffer();
    for (const entry of entries) {
      if (!Array.isArray(entry)) {
        throw new TypeError(`Cannot use ${describe(entry)} as an entry: it must be [key, value]`);
      }
      stash(this.storedKey(entry[0]), all);
      stash(storedValue(this.values, entry[1]), all);
    }
    atomically([this.table.access], () => {
      if (replace) this.table.clear();
      const key = new WordBuffer(), value = new WordBuffer();
      while (all.position < all.length) this.table.exchange(unstash(all, key), unstash(all, value));
    });
  }

  /** Removes the entries that pass `test` and have not changed since, and returns their number. */
  removeWhere(test: (value: V, key: K) => unknown): number {
    const tested = new WordBuffer();
    let count = 0;
    for (const [buffer, entry] of this.scan((buffer, entry) => [buffer, entry] as const)) {
      if (!test(readValue(buffer, entry, this.values), readKey(buffer, entry, this.keys))) continue;
      const key = keyOfEntry(buffer, entry);
      loadValue(buffer.words, entry, tested);
      if (this.table.compareExchange(key, tested, NOTHING)) count++;
      key.release();
    }
    return count;
  }

  /** Reads the key of an entry on a buffer. */
  readonly readKey = (buffer: WordBuffer, entry: number): K => readKey(buffer, entry, this.keys);
  /** Reads the value of such an entry. */
  readonly readValue = (buffer: WordBuffer, entry: number): V =>
    readValue(buffer, entry, this.values);
  /** Reads the key and the value of such an entry. */
  readonly readEntry = (buffer: WordBuffer, entry: number): [K, V] => [
    this.readKey(buffer, entry),
    this.readValue(buffer, entry),
  ];

  #decode(value: WordBuffer): V | undefined {
    if (value.tag === PRESENT) return decodeOnce(value, this.values);
    value.release();
  }
}

function stash(buffer: WordBuffer, all: WordBuffer): void {
  all.write(buffer.tag);
  all.write(buffer.length);
  all.append(buffer.words, 0, buffer.length);
  buffer.release();
}

function unstash(all: WordBuffer, buffer: WordBuffer): WordBuffer {
  buffer.tag = all.read();
  buffer.length = 0;
  const length = all.read();
  buffer.append(all.words, all.skip(length), length);
  return buffer;
}
