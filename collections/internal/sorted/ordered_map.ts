import { settingsOf, type Shared } from "@interlock/sync/internal";
import type { Spec } from "../../codec/coder.ts";
import { coderOf } from "../../codec/spec.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { entriesOn, keyOfEntry } from "../table/entry.ts";
import { TypedMap } from "../typed_map.ts";
import { encodeKey, EVERYTHING, type KeyRange } from "./key_range.ts";
import { orderedCoder, SIGN } from "./ordered_key.ts";
import { OrderedTable } from "./ordered_table.ts";

/** What every thread needs to know about an ordered map. */
export interface OrderedMapSettings {
  key: Spec;
  value: Spec;
}

/** How many entries an iterator copies at a time: enough to repay the search for the first. */
const SCAN_BATCH = 64;

/**
 * The ordered table, with codecs around it.
 *
 * @internal
 */
export class OrderedMap<K, V> extends TypedMap<K, V> {
  /** The table of words. */
  readonly table: OrderedTable;

  /** The map of a collection with {@linkcode OrderedMapSettings}. */
  constructor(owner: Shared) {
    const { key, value } = settingsOf<OrderedMapSettings>(owner);
    super(orderedCoder(key), coderOf(owner, value));
    this.table = new OrderedTable(owner);
  }

  /** A rented key buffer. */
  lookupKey(key: K): WordBuffer {
    return encodeKey(this.keys, key);
  }

  /** The same, since each key has only one spelling. */
  storedKey(key: K): WordBuffer {
    return encodeKey(this.keys, key);
  }

  /** Reads the range's entries as they are at one moment. */
  readRange<R>(range: KeyRange, read: (buffer: WordBuffer, entry: number) => R): R[] {
    const buffer = WordBuffer.rent();
    const results = this.table.copyRange(range, buffer).map((entry) => read(buffer, entry));
    buffer.release();
    return results;
  }

  /** Removes the range's entries in one step, and returns them. */
  takeRange(range: KeyRange): [K, V][] {
    const buffer = WordBuffer.rent(), taken: [K, V][] = [];
    this.table.removeRange(range, buffer);
    for (const entry of entriesOn(buffer)) taken.push(this.readEntry(buffer, entry));
    buffer.release();
    return taken;
  }

  /** Reads all entries as they are at one moment. */
  snapshot<R>(read: (buffer: WordBuffer, entry: number) => R): R[] {
    return this.readRange(EVERYTHING, read);
  }

  /** Reads each entry in key order, from a copy of a few at a time. */
  *scan<R>(read: (buffer: WordBuffer, entry: number) => R): Generator<R, undefined, undefined> {
    const buffer = new WordBuffer(), range = { ...EVERYTHING, limit: SCAN_BATCH };
    for (;;) {
      const entries = this.table.copyRange(range, buffer);
      range.from?.release();
      for (const entry of entries) yield read(buffer, entry);
      if (entries.length < SCAN_BATCH) return;
      // The last key and the lowest word: the first bound above that key.
      range.from = keyOfEntry(buffer, entries[SCAN_BATCH - 1]);
      range.from.write(SIGN);
    }
  }
}
