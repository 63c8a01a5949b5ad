import type { WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertFunction,
  assertInteger,
  assertOptions,
  attach,
  register,
  settingsOf,
  type Shared,
} from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import type { CollectionOptions } from "./internal/collection.ts";
import { DictionaryBase, ENTRIES } from "./internal/dictionary_base.ts";
import { CHANGE_FEED, type ChangeFeed, type EntryChange } from "./internal/changes/change_feed.ts";
import { computeOnce, computeOnceSync } from "./internal/once.ts";
import { TableFeed } from "./internal/changes/table_feed.ts";
import { FrozenTable } from "./internal/table/frozen_table.ts";
import { Int32Table } from "./internal/table/int32_table.ts";
import {
  TypedTable,
  typedTableLayout,
  type TypedTableSettings,
} from "./internal/table/typed_table.ts";
import type { TypedMap } from "./internal/typed_map.ts";

/** The options of a {@linkcode ConcurrentDictionary}. */
export interface ConcurrentDictionaryOptions<K, V> extends CollectionOptions {
  /** How keys are copied; `codec.any` by default. */
  key?: Codec<K>;
  /** How values are copied; `codec.any` by default. */
  value?: Codec<V>;
  /** How many entries to expect, which spares some growing. It is no limit. */
  capacity?: number;
  /** Strings in keys are equal whatever their case. An entry keeps its first spelling. */
  ignoreCase?: boolean;
  /**
   * Reads return deeply frozen objects and arrays, and a thread gets the very same value again,
   * undecoded, until the entry is written. It keeps up to 32 MiB or so of such values, as stored. A
   * value that holds a `Map`, a `Date`, bytes or the like is copied on each read.
   */
  frozen?: boolean;
}

/**
 * A map for any number of threads. Keys are equal by content, values are copied in and out, and the
 * entries have no order. Each call is atomic, and functions that you pass run outside any lock.
 *
 * @example
 * ```ts
 * import { codec, ConcurrentDictionary } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const visits = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
 * visits.increment("/home");
 * visits.increment("/home", 2);
 * assertEquals(visits.get("/home"), 3);
 * ```
 */
export class ConcurrentDictionary<K = unknown, V = unknown> extends DictionaryBase<K, V> {
  static {
    register(this, "ConcurrentDictionary", import.meta.url);
  }

  readonly #entries = openTable<K, V>(this);
  /** The table that holds its entries. For Interlock's own use. */
  readonly [ENTRIES]: TypedMap<K, V> = this.#entries;

  /** Creates an empty dictionary. */
  constructor(options: ConcurrentDictionaryOptions<K, V> = {}) {
    super(() => {
      assertOptions(options);
      const { maxBytes, capacity = 0, ignoreCase, frozen } = options;
      assertInteger(capacity, "capacity", [0]);
      const key = specOf(options.key, "key"), value = specOf(options.value, "value");
      const inlineWords = key === "int32" && value === "int32" ? 1 : undefined;
      return typedTableLayout({ key, value, ignoreCase, frozen, maxBytes, capacity, inlineWords });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown, V = unknown>(data: unknown): ConcurrentDictionary<K, V> {
    return attach(ConcurrentDictionary<K, V>, data);
  }

  /**
   * As `getOrAdd`, but one factory runs, across all threads, while the other callers wait. If it
   * fails, the next runs its own. A write to the key meanwhile wins: the result is returned, but
   * not stored. `options` limit the waiting, not the factory.
   */
  async getOrCompute(
    key: K,
    factory: (key: K) => V | PromiseLike<V>,
    options?: WaitOptionsOrSignal,
  ): Promise<V> {
    assertFunction(factory, "factory");
    const computation = this.#entries.computation("ConcurrentDictionary.getOrCompute", key);
    return await computeOnce(computation, () => factory(key), options);
  }

  /** The blocking form of `getOrCompute`. */
  getOrComputeSync(key: K, factory: (key: K) => V, options?: WaitOptionsOrSignal): V {
    assertFunction(factory, "factory");
    const computation = this.#entries.computation("ConcurrentDictionary.getOrCompute", key);
    return computeOnceSync(computation, () => factory(key), options);
  }

  /** Opens the feed of changes that `mirror` reads. For Interlock's own use. */
  [CHANGE_FEED](): ChangeFeed<EntryChange<K, V>> {
    return new TableFeed(this.#entries);
  }
}

/** The fastest table for the dictionary's options. */
function openTable<K, V>(owner: Shared): TypedTable<K, V> {
  const { key, value, ignoreCase, frozen } = settingsOf<TypedTableSettings>(owner);
  if (value === "int32" && (key === "int32" || key === "string") && !ignoreCase) {
    return new Int32Table(owner) as unknown as TypedTable<K, V>;
  }
  return frozen ? new FrozenTable(owner) : new TypedTable(owner);
}
