import {
  assertBoolean,
  describe,
  type Layout,
  settingsOf,
  type Shared,
} from "@interlock/sync/internal";
import { type Coder, decodeOnce, type Spec } from "../../codec/coder.ts";
import { coderFor } from "../../codec/spec.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import {
  entriesOn,
  keyOfEntry,
  loadValue,
  lookupKey,
  NOTHING,
  PRESENT,
  readKey,
  readValue,
  storedKey,
  storedValue,
} from "./entry.ts";
import { incremented } from "./increment.ts";
import type { Computation } from "./once.ts";
import { assertIterable } from "../records.ts";
import { Table, tableLayout, type TableSettings } from "./table.ts";
import { atomically } from "../transaction/transaction.ts";

/** What every thread needs to know about a typed table. Its owner may add more. */
export interface TypedTableSettings {
  key: Spec;
  value: Spec;
  ignoreCase: boolean;
  table: TableSettings;
}

/** The layout of a collection that is a typed table. `extra` joins its settings. */
export function typedTableLayout(
  { key, value, ignoreCase = false, extra, ...sizes }:
    & { key: Spec; value: Spec; ignoreCase?: boolean; extra?: object }
    & Parameters<typeof tableLayout>[0],
): Layout {
  assertBoolean(ignoreCase, "ignoreCase");
  const { memory, table } = tableLayout(sizes);
  return { ...memory, settings: { ...extra, key, value, ignoreCase, table } };
}

/** What the function given to `update` returns to leave the entry as it is. */
export const KEEP: unique symbol = Symbol("keep");
/** What it returns to remove the entry. */
export const REMOVE: unique symbol = Symbol("remove");

/**
 * The hash table, with codecs around it.
 *
 * @internal
 */
export class TypedTable<K, V> {
  /** The table of words. */
  readonly table: Table;
  /** The keys' coder. */
  readonly keys: Coder<K>;
  /** The values' coder. */
  readonly values: Coder<V>;
  readonly #ignoreCase: boolean;

  /** The table of a collection made with {@linkcode typedTableLayout}. */
  constructor(owner: Shared) {
    const { key, value, ignoreCase, table } = settingsOf<TypedTableSettings>(owner);
    this.keys = coderFor(key);
    this.values = coderFor(value);
    this.#ignoreCase = ignoreCase;
    this.table = new Table(owner, table);
  }

  /** A rented key buffer for looking up. */
  lookupKey(key: K): WordBuffer {
    return lookupKey(this.keys, key, this.#ignoreCase);
  }

  /** A rented key buffer for writing. */
  storedKey(key: K): WordBuffer {
    return storedKey(this.keys, key, this.#ignoreCase);
  }

  /** The key's value, if any. */
  get(key: K): V | undefined {
    const keyBuffer = this.lookupKey(key), value = WordBuffer.rent();
    this.table.read(keyBuffer, value);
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

  /** Removes the key, and gives the value that it had. */
  remove(key: K): V | undefined {
    const previous = WordBuffer.rent();
    this.delete(key, previous);
    return this.#decode(previous);
  }

  /**
   * Replaces the key's value with what `change` makes of it, and starts again if another thread
   * wrote meanwhile. Gives the value that the key then has.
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

  /** Adds to the key's value, and gives the sum. */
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

  /** The key's value, as something to compute once. */
  computation(name: string, key: K): Computation<V> {
    const { table, values } = this, keyBuffer = this.storedKey(key);
    return {
      name,
      table,
      key: keyBuffer,
      read: (stored) => values.read(stored),
      store(value, claim): V {
        const next = storedValue(values, value);
        table.compareExchange(keyBuffer, claim, next);
        return decodeOnce(next, values);
      },
    };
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

  /** Removes the entries that pass `test` and have not changed since, and gives their number. */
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
  /** Reads its value. */
  readonly readValue = (buffer: WordBuffer, entry: number): V =>
    readValue(buffer, entry, this.values);
  /** Reads both. */
  readonly readEntry = (buffer: WordBuffer, entry: number): [K, V] => [
    this.readKey(buffer, entry),
    this.readValue(buffer, entry),
  ];

  /** Reads each entry, from a copy of one stripe at a time. It holds no latch between steps. */
  *scan<R>(read: (buffer: WordBuffer, entry: number) => R): Generator<R, undefined, undefined> {
    const buffer = new WordBuffer();
    for (const stripe of this.table.stripes) {
      buffer.length = 0;
      for (const entry of entriesOn(this.table.copyStripe(stripe, buffer))) {
        yield read(buffer, entry);
      }
    }
  }

  /** Reads all entries as they are at one moment. */
  snapshot<R>(read: (buffer: WordBuffer, entry: number) => R): R[] {
    const buffer = this.table.copyAll(new WordBuffer());
    return Array.from(entriesOn(buffer), (entry) => read(buffer, entry));
  }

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
