import {
  assertFunction,
  assertInteger,
  describe,
  INSPECT,
  type InspectArguments,
  show,
} from "@interlock/sync/internal";
import { Handle, IndexedTree } from "../internal/list/indexed_tree.ts";
import { assertIterable } from "./check.ts";
import { mapIterator } from "./iterator.ts";
import { sameValueZero } from "./keys.ts";

// An item is found by a binary search, then a scan of the items that tie with it. The first scan
// to grow longer than this makes the list keep each item's place from then on, which keeps lookups
// logarithmic. Lists with few ties never pay for that.
const MAX_SCAN = 64;

const INDICES = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER] as const;

/** One occurrence of an item. An item's occurrences form a ring, in the list's order. */
class Place extends Handle {
  next: Place = this;
}

/**
 * A list that stays sorted. Items that compare as equal stay in the order in which they were added.
 * Adding, finding, deleting and reading by index take O(log n). What `compare` reads of an item
 * must not change while the item is in the list.
 *
 * @example
 * ```ts
 * import { SortedList } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const times = new SortedList((a: number, b: number) => a - b, [30, 10, 20, 20]);
 * assertEquals(times.at(-1), 30);
 * assertEquals(times.range(10, 30), [10, 20, 20]);
 * ```
 */
export class SortedList<T> implements Iterable<T> {
  readonly #compare: (a: T, b: T) => number;
  readonly #tree = new IndexedTree<T, Place | undefined>();
  /** Each item's last place, whose `next` is its first. */
  #places: Map<T, Place> | undefined;

  /** Makes a list ordered by `compare`, which is as for `Array.prototype.sort`. */
  constructor(compare: (a: T, b: T) => number, items?: Iterable<T> | null) {
    assertFunction(compare, "compare");
    assertIterable(items ?? [], "items");
    this.#compare = compare;
    for (const item of items ?? []) this.add(item);
  }

  /** The number of items. */
  get size(): number {
    return this.#tree.size;
  }

  /** Adds `item` after those that compare as equal to it, and returns its index. */
  add(item: T): number {
    const index = this.#tree.search((other) => this.#order(other, item) <= 0);
    this.#insert(index, item);
    return index;
  }

  /** The item at `index`, which counts from the end if negative, or `undefined`. */
  at(index: number): T | undefined {
    assertInteger(index, "the index", INDICES);
    const position = index < 0 ? index + this.size : index;
    return position >= 0 && position < this.size ? this.#tree.at(position) : undefined;
  }

  /** The items that sort at or after `from`, and before `to`. The bounds are items, not indices. */
  range(from: T, to: T): T[] {
    return this.#tree.slice(this.#firstTie(from), this.#firstTie(to));
  }

  /** The first index of this very item, not of one that only compares as equal, or -1. */
  indexOf(item: T): number {
    if (!this.#places) {
      const start = this.#firstTie(item);
      for (let index = start; index < start + MAX_SCAN; index++) {
        if (index === this.size) return -1;
        const other = this.#tree.at(index);
        if (sameValueZero(other, item)) return index;
        if (this.#order(other, item) !== 0) return -1;
      }
      this.#keepPlaces();
    }
    const last = this.#places!.get(item);
    return last ? this.#tree.indexOf(last.next) : -1;
  }

  /** Whether the list holds this very item. */
  has(item: T): boolean {
    return this.indexOf(item) >= 0;
  }

  /** Removes the first occurrence of this very item, and tells whether there was one. */
  delete(item: T): boolean {
    const index = this.indexOf(item);
    if (index < 0) return false;
    this.#tree.removeAt(index);
    const last = this.#places?.get(item);
    if (last?.next === last) this.#places?.delete(item);
    else last!.next = last!.next.next;
    return true;
  }

  /** Removes every item. */
  clear(): void {
    this.#tree.clear();
    this.#places = undefined;
  }

  /** A copy of the items, in order. */
  toArray(): T[] {
    return this.#tree.slice();
  }

  /** The items in order. Like an array's iterator, it goes by index. */
  [Symbol.iterator](): IterableIterator<T> {
    return mapIterator(this.#tree.values(), undefined, "SortedList Iterator");
  }

  /** The class's name. It also tells Vue to leave this object unproxied. */
  get [Symbol.toStringTag](): string {
    return "SortedList";
  }

  /** @internal */
  [INSPECT](...runtime: InspectArguments): string {
    return show(`SortedList(${this.size})`, this.toArray(), runtime);
  }

  #order(a: T, b: T): number {
    const order = this.#compare(a, b);
    // NaN is a tie, as for `sort`: it is what `Infinity - Infinity` returns.
    if (typeof order === "number") return order || 0;
    throw new TypeError(`Cannot order the items: compare gave ${describe(order)}, not a number`);
  }

  #firstTie(item: T): number {
    return this.#tree.search((other) => this.#order(other, item) < 0);
  }

  #insert(index: number, item: T): void {
    if (!this.#places) return this.#tree.insert(index, item, undefined);
    const place = new Place();
    const last = this.#places.get(item);
    if (last) [place.next, last.next] = [last.next, place];
    this.#places.set(item, place);
    this.#tree.insert(index, item, place);
  }

  #keepPlaces(): void {
    const items = this.#tree.slice();
    this.#tree.clear();
    this.#places = new Map();
    items.forEach((item, index) => this.#insert(index, item));
  }
}
