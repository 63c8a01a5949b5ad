import type { HashMapOptions } from "@interlock/collections/maps";
import { assertFunction } from "@interlock/sync/internal";
import { mapFactory } from "./internal/equality.ts";
import { KeyedSource } from "./internal/keyed_source.ts";
import { ObservableList } from "./observable_list.ts";

/**
 * An {@linkcode ObservableList} whose items have unique keys. A write that would give two items one
 * key throws a `RangeError`, and `replaceAll` matches items by key.
 *
 * @example
 * ```ts
 * import { KeyedCollection } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const parts = new KeyedCollection((part) => part.id, [{ id: "bolt", stock: 3 }]);
 * parts.upsert({ id: "bolt", stock: 2 });
 * assertEquals(parts.get("bolt")?.stock, 2);
 * assertEquals(parts.size, 1);
 * ```
 */
export class KeyedCollection<K, T> extends ObservableList<T> {
  readonly #source: KeyedSource<T>;

  /** Creates a collection of `items`. Keys compare as in a `Map`, or given `equality` as in a `HashMap`. */
  constructor(keyOf: (item: T) => K, items: Iterable<T> = [], equality?: HashMapOptions<K>) {
    assertFunction(keyOf, "keyOf");
    const source = new KeyedSource<T>((item) => keyOf(item), mapFactory(equality));
    super(source);
    this.#source = source;
    this.addRange(items);
  }

  /** The item with `key`. O(1). */
  get(key: K): T | undefined {
    return this.#source.byKey.get(key)?.content as T | undefined;
  }

  /** Whether an item has `key`. */
  has(key: K): boolean {
    return this.#source.byKey.has(key);
  }

  /** The index of the item with `key`, or -1. O(log n). */
  indexOfKey(key: K): number {
    return this.#source.indexOfKey(key);
  }

  /** Removes the item with `key`. False if there is none. */
  deleteKey(key: K): boolean {
    return this.#source.deleteKey(key);
  }

  /** Replaces the item that has the key of `item`, or else adds `item` at the end. */
  upsert(item: T): void {
    this.#source.upsert(item, this.#source.keyOf(item));
  }
}
