import { assertBoolean, type Layout, settingsOf, type Shared } from "@interlock/sync/internal";
import type { Spec } from "../../codec/coder.ts";
import { frozenCoder, recall } from "../../codec/frozen.ts";
import { coderFor, coderOf, shapesFor } from "../../codec/spec.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import type { Computation } from "../once.ts";
import { TypedMap } from "../typed_map.ts";
import { entriesOn, lookupKey, PRESENT, storedKey } from "./entry.ts";
import { EntryComputation } from "./entry_computation.ts";
import { Table } from "./table.ts";
import { tableLayout, type TableSettings } from "./table_layout.ts";

/** What every thread needs to know about a typed table. Its owner may add more. */
export interface TypedTableSettings {
  key: Spec;
  value: Spec;
  ignoreCase: boolean;
  frozen: boolean;
  table: TableSettings;
}

/** The layout of a collection that is a typed table. `extra` joins its settings. */
export function typedTableLayout(
  { key, value, ignoreCase = false, frozen = false, extra, ...sizes }:
    & { key: Spec; value: Spec; ignoreCase?: boolean; frozen?: boolean; extra?: object }
    & Parameters<typeof tableLayout>[0],
): Layout {
  assertBoolean(ignoreCase, "ignoreCase");
  assertBoolean(frozen, "frozen");
  const { memory, table } = tableLayout(sizes);
  return {
    ...memory,
    settings: { ...extra, key, value, ignoreCase, frozen, table },
    parts: shapesFor(value),
  };
}

/**
 * The hash table, with codecs around it.
 *
 * @internal
 */
export class TypedTable<K, V> extends TypedMap<K, V> {
  /** The table of words. */
  readonly table: Table;
  readonly #ignoreCase: boolean;

  /** The table of a collection made with {@linkcode typedTableLayout}. */
  constructor(owner: Shared) {
    const { key, value, ignoreCase, frozen, table } = settingsOf<TypedTableSettings>(owner);
    const values = coderOf<V>(owner, value);
    super(coderFor(key), frozen ? frozenCoder(values) : values);
    this.#ignoreCase = ignoreCase;
    this.table = new Table(owner, table);
  }

  /**
   * Reads the key's entry, whose value starts at word `start`, in order to decode it. Of a frozen
   * value that this thread already has, it copies only the version.
   */
  override readToDecode(key: WordBuffer, stored: WordBuffer, start = 0): number {
    const { versionWords } = this.values;
    if (versionWords > 0) {
      const state = this.table.read(key, stored, start + versionWords);
      if (state !== PRESENT || recall(stored.words, start) !== undefined) return state;
    }
    return this.table.read(key, stored);
  }

  /** A rented key buffer for looking up. */
  lookupKey(key: K): WordBuffer {
    return lookupKey(this.keys, key, this.#ignoreCase);
  }

  /** A rented key buffer for writing. */
  storedKey(key: K): WordBuffer {
    return storedKey(this.keys, key, this.#ignoreCase);
  }

  /** The key's value, as something to compute once. */
  computation(name: string, key: K): Computation<V> {
    return new EntryComputation(name, this, this.storedKey(key));
  }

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
}
