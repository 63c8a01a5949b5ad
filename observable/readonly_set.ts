import { mapIterator } from "@interlock/collections/internal";
import { assertFunction } from "@interlock/sync/internal";
import type { SetSource } from "./internal/keyed_source.ts";
import { setRecordOf } from "./internal/set_record.ts";
import { ObservableSequence } from "./sequence.ts";

/**
 * The reading half of a set: a `ReadonlySet`, and a sequence in insertion order. `union` and its
 * kin return plain `Set`s, and work on runtimes whose own `Set` lacks them.
 *
 * @example
 * ```ts
 * import { ObservableSet, type ReadonlyObservableSet } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const tags: ReadonlyObservableSet<string> = new ObservableSet(["new", "sale"]);
 * assertEquals(tags.intersection(new Set(["sale"])), new Set(["sale"]));
 * ```
 */
export class ReadonlyObservableSet<T> extends ObservableSequence<T> implements ReadonlySet<T> {
  readonly #source: SetSource<T>;

  /** @ignore */
  constructor(source: SetSource<T>) {
    super(source);
    this.#source = source;
  }

  /** Whether `item` is in the set. O(1). */
  has(item: T): boolean {
    return this.#source.byKey.has(item);
  }

  /** The index of `item`, or -1. O(log n). */
  indexOf(item: T): number {
    return this.#source.indexOfKey(item);
  }

  /** The items. Like a `Set`'s, this iterator sees the writes made while it runs. */
  values(): SetIterator<T> {
    return mapIterator(this.#source.byKey.values(), (slot) => slot.content as T, "Set Iterator");
  }

  /** The same as `values()`. */
  keys(): SetIterator<T> {
    return this.values();
  }

  /** The same as `values()`. */
  override [Symbol.iterator](): SetIterator<T> {
    return this.values();
  }

  /** `[item, item]` for each item. */
  entries(): SetIterator<[T, T]> {
    return mapIterator(this.values(), (item) => [item, item], "Set Iterator");
  }

  /** Calls `visit` for each item. */
  forEach(visit: (item: T, key: T, set: this) => void, thisArg?: unknown): void {
    assertFunction(visit, "the callback");
    for (const item of this) visit.call(thisArg, item, item, this);
  }

  // These follow ECMAScript's steps, which go through the smaller of the two sets where they can.

  /** The items that are in either. */
  union<U>(other: ReadonlySetLike<U>): Set<T | U> {
    const others = setRecordOf(other).keys(), result = this.#copy();
    for (const item of others) result.set(item, true);
    return new Set(result.keys()) as Set<T | U>;
  }

  /** The items that are in both, in the order of the smaller set. */
  intersection<U>(other: ReadonlySetLike<U>): Set<T & U> {
    const { size, has, keys } = setRecordOf(other), result = new Set();
    if (this.size <= size) {
      for (const item of this) if (has(item)) result.add(item);
    } else {
      for (const item of keys()) {
        const slot = this.#source.byKey.get(item);
        if (slot) result.add(slot.content);
      }
    }
    return result as Set<T & U>;
  }

  /** The items that are not in `other`. */
  difference<U>(other: ReadonlySetLike<U>): Set<T> {
    const { size, has, keys } = setRecordOf(other);
    if (this.size <= size) return new Set(this.toArray().filter((item) => !has(item)));
    const result = this.#copy();
    for (const item of keys()) result.delete(item);
    return new Set(result.keys()) as Set<T>;
  }

  /** The items that are in only one of the two. */
  symmetricDifference<U>(other: ReadonlySetLike<U>): Set<T | U> {
    const others = setRecordOf(other).keys(), result = this.#copy();
    for (const item of others) {
      if (this.has(item as T)) result.delete(item);
      else result.set(item, true);
    }
    return new Set(result.keys()) as Set<T | U>;
  }

  /** Whether every item is in `other`. */
  isSubsetOf(other: ReadonlySetLike<unknown>): boolean {
    const { size, has } = setRecordOf(other);
    return this.size <= size && every(this, has);
  }

  /** Whether every item of `other` is in this set. */
  isSupersetOf(other: ReadonlySetLike<unknown>): boolean {
    const { size, keys } = setRecordOf(other);
    return this.size >= size && every(keys(), (item) => this.has(item as T));
  }

  /** Whether no item is in `other`. */
  isDisjointFrom(other: ReadonlySetLike<unknown>): boolean {
    const { size, has, keys } = setRecordOf(other);
    if (this.size <= size) return every(this, (item) => !has(item));
    return every(keys(), (item) => !this.has(item as T));
  }

  /** The items, as the keys of a map that compares them as this set does. */
  #copy(): Map<unknown, true> {
    const copy = this.#source.createMap<true>();
    for (const item of this.#source.byKey.keys()) copy.set(item, true);
    return copy;
  }
}

function every(items: Iterable<unknown>, test: (item: unknown) => boolean): boolean {
  for (const item of items) if (!test(item)) return false;
  return true;
}
