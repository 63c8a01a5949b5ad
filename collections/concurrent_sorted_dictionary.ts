import { assertOptions, attach, register } from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import { shapesFor } from "./codec/spec.ts";
import { CHANGE_FEED, type ChangeFeed, type ListChange } from "./internal/changes/change_feed.ts";
import type { CollectionOptions } from "./internal/collection.ts";
import { DictionaryBase, ENTRIES } from "./internal/dictionary_base.ts";
import { wordLimit } from "./internal/memory/memory.ts";
import {
  EVERYTHING,
  keyRange,
  type RangeOptions,
  releaseRange,
} from "./internal/sorted/key_range.ts";
import { OrderedFeed } from "./internal/sorted/ordered_feed.ts";
import { assertOrdered } from "./internal/sorted/ordered_key.ts";
import { OrderedMap, type OrderedMapSettings } from "./internal/sorted/ordered_map.ts";
import { orderedTableLayout } from "./internal/sorted/ordered_table.ts";
import type { TypedMap } from "./internal/typed_map.ts";

export type { RangeOptions };

/** The options of a {@linkcode ConcurrentSortedDictionary}. */
export interface ConcurrentSortedDictionaryOptions<K, V> extends CollectionOptions {
  /**
   * A number, bigint, boolean or string codec, or a tuple of those. Keys sort as `<` does, and
   * tuples field by field. `NaN` is refused, and `-0` is stored as 0.
   */
  key: Codec<K>;
  /** How values are copied; `codec.any` by default. */
  value?: Codec<V>;
}

const FIRST = { ...EVERYTHING, limit: 1 };
const LAST = { ...FIRST, reverse: true };

/**
 * A map in key order, for any number of threads. It has the members of `ConcurrentDictionary` but
 * for `getOrCompute`, and iterates from the lowest key. A call on one key is O(log n). Writers take
 * turns; readers never wait for each other.
 *
 * @example
 * ```ts
 * import { codec, ConcurrentSortedDictionary } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const stock = new ConcurrentSortedDictionary({
 *   key: codec.tuple([codec.string, codec.string]),
 *   value: codec.int32,
 * });
 * stock.set(["Oslo", "pears"], 4).set(["Lima", "figs"], 9).set(["Oslo", "apples"], 7);
 * assertEquals(stock.first(), [["Lima", "figs"], 9]);
 * assertEquals(stock.range({ prefix: ["Oslo"] }).map(([, count]) => count), [7, 4]);
 * ```
 */
export class ConcurrentSortedDictionary<K = unknown, V = unknown> extends DictionaryBase<K, V> {
  static {
    register(this, "ConcurrentSortedDictionary", import.meta.url);
  }

  readonly #entries = new OrderedMap<K, V>(this);
  /** The table that holds its entries. For Interlock's own use. */
  readonly [ENTRIES]: TypedMap<K, V> = this.#entries;

  /** Creates an empty dictionary. */
  constructor(options: ConcurrentSortedDictionaryOptions<K, V>) {
    super(() => {
      if (options !== undefined) assertOptions(options);
      const key = specOf(options?.key, "key");
      assertOrdered(key);
      const settings: OrderedMapSettings = { key, value: specOf(options.value, "value") };
      return {
        ...orderedTableLayout(wordLimit(options.maxBytes)),
        settings,
        parts: shapesFor(settings.value),
      };
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown, V = unknown>(data: unknown): ConcurrentSortedDictionary<K, V> {
    return attach(ConcurrentSortedDictionary<K, V>, data);
  }

  /** The entry with the lowest key, if there is any. */
  first(): [K, V] | undefined {
    return this.#entries.readRange(FIRST, this.#entries.readEntry)[0];
  }

  /** The entry with the highest key, if there is any. */
  last(): [K, V] | undefined {
    return this.#entries.readRange(LAST, this.#entries.readEntry)[0];
  }

  /** Removes the entry with the lowest key, if there is any, and returns it. */
  tryRemoveFirst(): [K, V] | undefined {
    return this.#entries.takeRange(FIRST)[0];
  }

  /** The entries within the bounds at one moment, in key order or its reverse. */
  range(options: RangeOptions<K> = {}): [K, V][] {
    const range = keyRange(this.#entries.keys, options);
    const entries = this.#entries.readRange(range, this.#entries.readEntry);
    releaseRange(range);
    return entries;
  }

  /** Removes, in one step, the entries that `range` would return. Returns their number. */
  deleteRange(options: RangeOptions<K> = {}): number {
    const range = keyRange(this.#entries.keys, options);
    const count = this.#entries.table.removeRange(range);
    releaseRange(range);
    return count;
  }

  /** Opens the feed of changes that `mirror` reads. For Interlock's own use. */
  [CHANGE_FEED](): ChangeFeed<ListChange<readonly [K, V]>> {
    return new OrderedFeed(this.#entries);
  }
}
