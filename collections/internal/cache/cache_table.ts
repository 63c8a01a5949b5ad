// A cache's keys and values: codecs around a CacheStore. Reads go straight to the hash table.

import { type Layout, settingsOf, type Shared } from "@interlock/sync/internal";
import type { Spec } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { wordLimit } from "../memory/memory.ts";
import { entriesOn, PRESENT, valueStart } from "../table/entry.ts";
import { HotValues } from "../table/hot_values.ts";
import { incremented } from "../increment.ts";
import { floorToPowerOfTwo, MOST_STRIPES } from "../table/table_layout.ts";
import { TypedTable, typedTableLayout } from "../table/typed_table.ts";
import {
  decodeEntry,
  encodeEntry,
  expiryAfter,
  expiryAt,
  isAhead,
  isFresh,
  isFreshEntry,
  STAMP,
  VALUE,
} from "./cache_entry.ts";
import { CacheStore, type EntryTest, holding, type Limits } from "./cache_store.ts";
import { counterWords, HITS, MISSES } from "./counters.ts";

/** With fewer, the sample that an eviction takes from a stripe would be most of it. */
const ENTRIES_PER_STRIPE = 32;

/** A cache's settings. They travel as JSON, in which `Infinity` becomes `null`. */
interface Settings extends Limits {
  ttl: number;
}

/** The layout of a cache. */
export function cacheLayout(
  { key, value, frozen, maxBytes, ...settings }: Settings & {
    key: Spec;
    value: Spec;
    frozen?: boolean;
    maxBytes?: number;
  },
): Layout {
  const stripes = Math.min(
    floorToPowerOfTwo(settings.maxEntries / ENTRIES_PER_STRIPE),
    MOST_STRIPES,
  );
  const reserved = counterWords(wordLimit(maxBytes));
  return typedTableLayout({ key, value, frozen, maxBytes, stripes, reserved, extra: settings });
}

/** The entries of a cache that was made with {@linkcode cacheLayout}. */
export class CacheTable<K, V> {
  readonly entries: TypedTable<K, V>;
  readonly store: CacheStore;
  /** How long an entry lasts, unless its write says otherwise. */
  readonly ttl: number;
  readonly staleFor: number;
  readonly #hot: HotValues<{ value: V; stamp: number; expiry: number }>;

  constructor(owner: Shared) {
    const { maxEntries, evictsForBytes, ttl, staleFor } = settingsOf<Settings>(owner);
    this.ttl = ttl ?? Infinity;
    this.staleFor = staleFor ?? Infinity;
    this.entries = new TypedTable(owner);
    this.#hot = new HotValues(this.entries);
    const limits = { maxEntries, evictsForBytes, staleFor: this.staleFor };
    this.store = new CacheStore(this.entries.table, limits);
  }

  get(key: K): V | undefined {
    const value = this.tryHit(key);
    if (value === undefined) this.store.counters.increment(MISSES);
    return value;
  }

  /** As `get`, but it counts no miss. */
  tryHit(key: K): V | undefined {
    const hot = this.#hot.get(key);
    if (hot === undefined || !isAhead(hot.expiry) || this.store.isBehind(hot.stamp)) {
      return this.#tryHitInTable(key);
    }
    this.store.counters.increment(HITS);
    return hot.value;
  }

  #tryHitInTable(key: K): V | undefined {
    const keyBuffer = this.entries.lookupKey(key), stored = WordBuffer.rent();
    const before = this.#hot.prepare(key, keyBuffer);
    const isHit = this.entries.readToDecode(keyBuffer, stored, VALUE) === PRESENT &&
      isFresh(stored.words, 0);
    const value = isHit ? this.hit(keyBuffer, stored) : undefined;
    if (value !== undefined && before !== undefined) {
      const found = { value, stamp: stored.words[STAMP], expiry: expiryAt(stored.words, 0) };
      this.#hot.set(key, found, { before, stored, start: VALUE });
    }
    stored.release();
    keyBuffer.release();
    return value;
  }

  has(key: K): boolean {
    const keyBuffer = this.entries.lookupKey(key), stored = WordBuffer.rent();
    const hasValue = this.#readFresh(keyBuffer, stored, VALUE);
    stored.release();
    keyBuffer.release();
    return hasValue;
  }

  /** Every read that finds a value ends here. It records the use, and decodes `stored`. */
  hit(key: WordBuffer, stored: WordBuffer): V {
    this.store.touch(key, stored.words[STAMP]);
    this.store.counters.increment(HITS);
    return decodeEntry(this.entries.values, stored);
  }

  set(key: K, value: V, ttl: number): void {
    this.#put(key, value, ttl);
  }

  tryAdd(key: K, value: V, ttl: number): boolean {
    return this.#put(key, value, ttl, (words, entry) => !isFreshEntry(words, entry));
  }

  /** Adds to the key's value. `ttl` is for a key that has none. */
  increment(key: K, by: V | undefined, ttl: number): V {
    const { values } = this.entries;
    const keyBuffer = this.entries.storedKey(key), stored = WordBuffer.rent();
    let sum: V | undefined;
    while (sum === undefined) {
      const hasValue = this.#readFresh(keyBuffer, stored);
      const old = hasValue ? decodeEntry(values, stored) : undefined;
      const expiry = hasValue ? expiryAt(stored.words, 0) : expiryAfter(ttl);
      const next = encodeEntry(values, incremented(values, old, by), expiry);
      if (this.store.put(keyBuffer, next, holding(stored))) sum = decodeEntry(values, next);
      next.release();
    }
    stored.release();
    keyBuffer.release();
    return sum;
  }

  delete(key: K): boolean {
    const keyBuffer = this.entries.lookupKey(key), wasFresh = this.store.delete(keyBuffer);
    keyBuffer.release();
    return wasFresh;
  }

  /** The fresh entries at one moment. */
  snapshot(): [K, V][] {
    const buffer = new WordBuffer(), now = this.store.copyAll(buffer), fresh: [K, V][] = [];
    for (const entry of entriesOn(buffer)) {
      const start = valueStart(buffer.words, entry);
      if (expiryAt(buffer.words, start) <= now) continue;
      const key = this.entries.readKey(buffer, entry);
      fresh.push([key, decodeEntry(this.entries.values, buffer, start)]);
    }
    return fresh;
  }

  /** Makes `stored` what the key's entry holds, and tells whether that is a fresh value. */
  #readFresh(key: WordBuffer, stored: WordBuffer, most?: number): boolean {
    return this.entries.table.read(key, stored, most) === PRESENT && isFresh(stored.words, 0);
  }

  #put(key: K, value: V, ttl: number, test?: EntryTest): boolean {
    const keyBuffer = this.entries.storedKey(key);
    const next = encodeEntry(this.entries.values, value, expiryAfter(ttl));
    const isStored = this.store.put(keyBuffer, next, test);
    next.release();
    keyBuffer.release();
    return isStored;
  }
}
