import { assertOptions, attach, register } from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import { type CollectionOptions, SharedCollection } from "./internal/collection.ts";
import { PairTable } from "./internal/table/pair_table.ts";
import { PARTICIPANT, type Participant } from "./internal/transaction/transaction.ts";
import { typedTableLayout } from "./internal/table/typed_table.ts";
import { mapIterator } from "./maps/iterator.ts";

/** The options of a {@linkcode ConcurrentMultiMap}. */
export interface ConcurrentMultiMapOptions<K, V> extends CollectionOptions {
  /** How keys are copied; `codec.any` by default. */
  key?: Codec<K>;
  /** How values are copied; `codec.any` by default. */
  value?: Codec<V>;
}

/**
 * A set of values for each key, for any number of threads. Keys and values are equal by content and
 * have no order. Each call is atomic, and `add`, `has` and `delete` take the same time however many
 * values the key has.
 *
 * @example
 * ```ts
 * import { ConcurrentMultiMap } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const pages = new ConcurrentMultiMap<string, number>();
 * pages.add("latch", 12);
 * pages.add("latch", 40);
 * assertEquals(pages.get("latch").sort(), [12, 40]);
 * ```
 */
export class ConcurrentMultiMap<K = unknown, V = unknown> extends SharedCollection<[K, V]>
  implements Iterable<[K, V]> {
  static {
    register(this, "ConcurrentMultiMap", import.meta.url);
  }

  readonly #pairs = new PairTable<K, V>(this);

  /** Creates an empty multimap. */
  constructor(options: ConcurrentMultiMapOptions<K, V> = {}) {
    super(() => {
      assertOptions(options);
      const key = specOf(options.key, "key"), value = specOf(options.value, "value");
      return typedTableLayout({ key, value, maxBytes: options.maxBytes });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown, V = unknown>(data: unknown): ConcurrentMultiMap<K, V> {
    return attach(ConcurrentMultiMap<K, V>, data);
  }

  /** How many pairs it has at this moment. This stops all other calls briefly. */
  get size(): number {
    return this.#pairs.table.size;
  }

  /** Adds the pair, and tells whether it is new. Throws `CapacityError` past `maxBytes`. */
  add(key: K, value: V): boolean {
    return this.#pairs.add(key, value);
  }

  /** Copies of the key's values; an empty array if it has none. */
  get(key: K): V[] {
    return this.#pairs.get(key);
  }

  /** Whether the key has this value. */
  has(key: K, value: V): boolean {
    return this.#pairs.has(key, value);
  }

  /** Whether the key has any value. */
  hasKey(key: K): boolean {
    return this.#pairs.hasKey(key);
  }

  /** Removes the pair, and tells whether it was there. A key goes with its last value. */
  delete(key: K, value: V): boolean {
    return this.#pairs.delete(key, value);
  }

  /** Removes all the key's values in one step, and tells whether it had any. */
  deleteKey(key: K): boolean {
    return this.#pairs.deleteKey(key);
  }

  /** Removes all pairs in one step. */
  clear(): void {
    this.#pairs.table.clear();
  }

  /** Its pairs at one moment. */
  toArray(): [K, V][] {
    return this.#pairs.snapshot();
  }

  /** Iterates while others write. Each key that is there throughout comes exactly once. */
  keys(): IterableIterator<K> {
    return mapIterator(this.#pairs.keys());
  }

  /** The pairs of each of `keys()`, with a key's values as they were at one moment. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return mapIterator(this.#pairs.pairs());
  }

  /** What `transact` locks. For Interlock's own use. */
  get [PARTICIPANT](): Participant {
    return this.#pairs.table.access;
  }
}
