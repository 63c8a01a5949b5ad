import {
  assertBoolean,
  describe,
  type Layout,
  settingsOf,
  type Shared,
} from "@interlock/sync/internal";
import { type Coder, decodeOnce, type Spec } from "../../codec/coder.ts";
import { coderFor } from "../../codec/spec.ts";
import { Tape } from "../../codec/word_buffer.ts";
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

  /** A borrowed key tape for looking up. */
  lookupKey(key: K): Tape {
    return lookupKey(this.keys, key, this.#ignoreCase);
  }

  /** A borrowed key tape for writing. */
  storedKey(key: K): Tape {
    return storedKey(this.keys, key, this.#ignoreCase);
  }

  /** The key's value, if any. */
  get(key: K): V | undefined {
    const keyTape = this.lookupKey(key), value = Tape.borrow();
    this.table.read(keyTape, value);
    keyTape.giveBack();
    return this.#decode(value);
  }

  /** Whether the key has a value. */
  has(key: K): boolean {
    const keyTape = this.lookupKey(key);
    const state = this.table.read(keyTape);
    keyTape.giveBack();
    return state === PRESENT;
  }

  /** Stores the value, and tells whether the key is new. */
  set(key: K, value: V): boolean {
    const keyTape = this.storedKey(key), next = storedValue(this.values, value);
    const state = this.table.exchange(keyTape, next);
    next.giveBack();
    keyTape.giveBack();
    return state !== PRESENT;
  }

  /** Removes the key, and tells whether it had a value. That goes to `previous`. */
  delete(key: K, previous?: Tape): boolean {
    const keyTape = this.lookupKey(key);
    const state = this.table.exchange(keyTape, NOTHING, previous);
    keyTape.giveBack();
    return state === PRESENT;
  }

  /** Removes the key, and gives the value that it had. */
  remove(key: K): V | undefined {
    const previous = Tape.borrow();
    this.delete(key, previous);
    return this.#decode(previous);
  }

  /**
   * Replaces the key's value with what `change` makes of it, and starts again if another thread
   * wrote meanwhile. Gives the value that the key then has.
   */
  update(key: K, change: (old: V | undefined) => V | typeof KEEP | typeof REMOVE): V | undefined {
    const keyTape = this.storedKey(key), stored = Tape.borrow();
    try {
      for (;;) {
        const old = this.table.read(keyTape, stored) === PRESENT
          ? this.values.read(stored)
          : undefined;
        const value = change(old);
        if (value === KEEP) return old;
        const next = value === REMOVE ? Tape.borrow() : storedValue(this.values, value);
        if (this.table.compareExchange(keyTape, stored, next)) return this.#decode(next);
        next.giveBack();
      }
    } finally {
      stored.giveBack();
      keyTape.giveBack();
    }
  }

  /** Adds to the key's value, and gives the sum. */
  increment(key: K, by: V | undefined): V {
    const { values } = this;
    // A simple codec runs no user code, so the sum can be made under the latch, in one visit.
    if (typeof values.spec !== "string") {
      return this.update(key, (old) => incremented(values, old, by))!;
    }
    const keyTape = this.storedKey(key), stored = Tape.borrow();
    let sum!: Tape;
    this.table.modify(keyTape, () => {
      const old = stored.tag === PRESENT ? values.read(stored) : undefined;
      return sum = storedValue(values, incremented(values, old, by));
    }, stored);
    stored.giveBack();
    keyTape.giveBack();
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
    const { table, values } = this, keyTape = this.storedKey(key);
    return {
      name,
      table,
      key: keyTape,
      read: (stored) => values.read(stored),
      store(value, claim): V {
        const next = storedValue(values, value);
        table.compareExchange(keyTape, claim, next);
        return decodeOnce(next, values);
      },
    };
  }

  /** Stores all the entries in one step, or none; with `replace`, in the place of all others. */
  setAll(entries: Iterable<readonly [K, V]>, { replace }: { replace: boolean }): void {
    assertIterable(entries, "entries");
    // Each is a tag, a length and the words: of a key, then of its value.
    const all = new Tape();
    for (const entry of entries) {
      if (!Array.isArray(entry)) {
        throw new TypeError(`Cannot use ${describe(entry)} as an entry: it must be [key, value]`);
      }
      stash(this.storedKey(entry[0]), all);
      stash(storedValue(this.values, entry[1]), all);
    }
    atomically([this.table.access], () => {
      if (replace) this.table.clear();
      const key = new Tape(), value = new Tape();
      while (all.position < all.length) this.table.exchange(unstash(all, key), unstash(all, value));
    });
  }

  /** Removes the entries that pass `test` and have not changed since, and gives their number. */
  removeWhere(test: (value: V, key: K) => unknown): number {
    const tested = new Tape();
    let count = 0;
    for (const [tape, entry] of this.scan((tape, entry) => [tape, entry] as const)) {
      if (!test(readValue(tape, entry, this.values), readKey(tape, entry, this.keys))) continue;
      const key = keyOfEntry(tape, entry);
      loadValue(tape.words, entry, tested);
      if (this.table.compareExchange(key, tested, NOTHING)) count++;
      key.giveBack();
    }
    return count;
  }

  /** Reads the key of an entry on a tape. */
  readonly readKey = (tape: Tape, entry: number): K => readKey(tape, entry, this.keys);
  /** Reads its value. */
  readonly readValue = (tape: Tape, entry: number): V => readValue(tape, entry, this.values);
  /** Reads both. */
  readonly readEntry = (tape: Tape, entry: number): [K, V] => [
    this.readKey(tape, entry),
    this.readValue(tape, entry),
  ];

  /** Reads each entry, from a copy of one stripe at a time. It holds no latch between steps. */
  *scan<R>(read: (tape: Tape, entry: number) => R): Generator<R, undefined, undefined> {
    const tape = new Tape();
    for (const stripe of this.table.stripes) {
      tape.length = 0;
      for (const entry of entriesOn(this.table.copyStripe(stripe, tape))) yield read(tape, entry);
    }
  }

  /** Reads all entries as they are at one moment. */
  snapshot<R>(read: (tape: Tape, entry: number) => R): R[] {
    const tape = this.table.copyAll(new Tape());
    return Array.from(entriesOn(tape), (entry) => read(tape, entry));
  }

  #decode(value: Tape): V | undefined {
    if (value.tag === PRESENT) return decodeOnce(value, this.values);
    value.giveBack();
  }
}

function stash(tape: Tape, all: Tape): void {
  all.write(tape.tag);
  all.write(tape.length);
  all.append(tape.words, 0, tape.length);
  tape.giveBack();
}

function unstash(all: Tape, tape: Tape): Tape {
  tape.tag = all.read();
  tape.length = 0;
  const length = all.read();
  tape.append(all.words, all.skip(length), length);
  return tape;
}
