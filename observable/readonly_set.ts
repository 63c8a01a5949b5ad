import { assertFunction, describe } from "@interlock/sync/internal";
import { PLAIN, type Source } from "./internal/source.ts";
import { ObservableSequence } from "./sequence.ts";

/**
 * The reading half of a set: a `ReadonlySet`, and a sequence in insertion order. `union` and its
 * kin give plain `Set`s, and work on runtimes whose own `Set` lacks them.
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
  readonly #source: Source<T>;
  readonly #identify: (item: T) => unknown;

  /** @ignore */
  constructor(source: Source<T>, identify: (item: T) => unknown) {
    super(source);
    source.shape = { ...PLAIN, keyOf: identify };
    this.#source = source;
    this.#identify = identify;
  }

  /** Whether `item` is in the set. O(1). */
  has(item: T): boolean {
    return this.#source.byKey.has(this.#identify(item));
  }

  /** The index of `item`, or -1. O(log n). */
  indexOf(item: T): number {
    return this.#source.indexOfKey(this.#identify(item));
  }

  /** The items. Like a `Set`'s, this iterator sees the writes made while it runs. */
  *values(): SetIterator<T> {
    for (const slot of this.#source.byKey.values()) yield slot.content as T;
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
  *entries(): SetIterator<[T, T]> {
    for (const item of this) yield [item, item];
  }

  /** Calls `visit` for each item. */
  forEach(visit: (item: T, key: T, set: this) => void, thisArg?: unknown): void {
    assertFunction(visit, "the callback");
    for (const item of this) visit.call(thisArg, item, item, this);
  }

  /** The items that are in either. */
  union<U>(other: ReadonlySetLike<U>): Set<T | U> {
    return new Set([...this, ...this.#missingOf(other)]);
  }

  /** The items that are in both. */
  intersection<U>(other: ReadonlySetLike<U>): Set<T & U> {
    assertSetLike(other);
    return new Set(this.toArray().filter((item): item is T & U => other.has(item as T & U)));
  }

  /** The items that are not in `other`. */
  difference<U>(other: ReadonlySetLike<U>): Set<T> {
    assertSetLike(other);
    return new Set(this.toArray().filter((item) => !other.has(item as T & U)));
  }

  /** The items that are in only one of the two. */
  symmetricDifference<U>(other: ReadonlySetLike<U>): Set<T | U> {
    return new Set([...this.difference(other), ...this.#missingOf(other)]);
  }

  /** Whether every item is in `other`. */
  isSubsetOf(other: ReadonlySetLike<unknown>): boolean {
    return this.difference(other).size === 0;
  }

  /** Whether every item of `other` is in this set. */
  isSupersetOf(other: ReadonlySetLike<unknown>): boolean {
    return this.#missingOf(other).length === 0;
  }

  /** Whether no item is in `other`. */
  isDisjointFrom(other: ReadonlySetLike<unknown>): boolean {
    return this.intersection(other).size === 0;
  }

  #missingOf<U>(other: ReadonlySetLike<U>): U[] {
    assertSetLike(other);
    const items = [...{ [Symbol.iterator]: () => other.keys() }];
    return items.filter((item) => !this.has(item as T & U));
  }
}

/** An array has `keys` too, but they are its indices. */
function assertSetLike(other: ReadonlySetLike<unknown>): void {
  if (typeof other?.has === "function" && typeof other.keys === "function") return;
  throw new TypeError(`Cannot use ${describe(other)} as a set: it must have has and keys`);
}
