import type { WaitOptionsOrSignal } from "@interlock/sync";
import { assertFunction, assertInteger, describe } from "@interlock/sync/internal";
import type { Change, ObserveOptions, Unsubscribe } from "./change.ts";
import { addValidator, copyOf, runBatch } from "./internal/arguments.ts";
import { moves, removals } from "./internal/diff.ts";
import { Source } from "./internal/source.ts";
import { ObservableSequence } from "./sequence.ts";

/**
 * A list that reports its changes. Reading, inserting and removing at an index are O(log n).
 *
 * @example
 * ```ts
 * import { ObservableList } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const list = new ObservableList(["b", "c", "a"]);
 * list.observe((changes) => {
 *   assertEquals(changes, [{ type: "move", from: 2, to: 0, item: "a" }]);
 * });
 * list.sort((a, b) => a.localeCompare(b));
 * ```
 */
export class ObservableList<T> extends ObservableSequence<T> {
  readonly #source: Source<T>;

  /** Creates a list of `items`. */
  constructor(items?: Iterable<T>);
  /** @ignore */
  constructor(source: Source<T>);
  constructor(items: Iterable<T> | Source<T> = []) {
    const source = items instanceof Source ? items : new Source<T>();
    super(source);
    this.#source = source;
    if (items !== source) source.add(0, copyOf(items as Iterable<T>));
  }

  /** The index of the first occurrence of `item`, or -1. `NaN` is found too. O(n). */
  indexOf(item: T): number {
    const { items } = this.#source;
    for (let index = 0; index < items.size; index++) {
      const other = items.at(index);
      if (other === item || Object.is(other, item)) return index;
    }
    return -1;
  }

  /** Adds `item` at the end. */
  push(item: T): void {
    this.#source.add(this.size, [item]);
  }

  /** Adds `items` at the end, as one change. */
  addRange(items: Iterable<T>): void {
    const copy = copyOf(items);
    this.#source.add(this.size, copy);
  }

  /** Adds `item` at `index`, from 0 to `size`. */
  insert(index: number, item: T): void {
    this.insertRange(index, [item]);
  }

  /** Adds `items` at `index`, from 0 to `size`, as one change. */
  insertRange(index: number, items: Iterable<T>): void {
    const copy = copyOf(items);
    assertInteger(index, "index", [0, this.size]);
    this.#source.add(index, copy);
  }

  /** Replaces the item at `index`. */
  set(index: number, item: T): void {
    this.#assertIndex(index);
    this.#source.set(index, item);
  }

  /** Removes the item at `index`, and returns it. */
  removeAt(index: number): T {
    this.#assertIndex(index);
    const item = this.#source.items.at(index);
    this.#source.delete(index, 1);
    return item;
  }

  /** Removes `count` items from `index` on, as one change, and returns them. */
  removeRange(index: number, count: number): T[] {
    assertInteger(index, "index", [0, this.size]);
    assertInteger(count, "count", [0, this.size - index]);
    const items = this.#source.items.slice(index, index + count);
    this.#source.delete(index, count);
    return items;
  }

  /** Removes the first occurrence of `item`. False if there is none. */
  delete(item: T): boolean {
    const index = this.indexOf(item);
    if (index >= 0) this.#source.delete(index, 1);
    return index >= 0;
  }

  /** Removes the items that pass `test`, and returns their number. */
  removeWhere(test: (item: T) => unknown): number {
    assertFunction(test, "test");
    const source = this.#source;
    const indices = source.inspect(
      "removeWhere",
      (items) => [...items.keys()].filter((index) => test(items[index])),
    );
    source.commit(removals(source.items, indices));
    return indices.length;
  }

  /** Moves the item at `from`, so that it ends up at `to`. */
  move(from: number, to: number): void {
    this.#assertIndex(from);
    this.#assertIndex(to);
    const item = this.#source.items.at(from);
    this.#source.commit(from === to ? [] : [{ type: "move", from, to, item }]);
  }

  /** Sorts the list, stably, by as few moves as possible. */
  sort(compare: (a: T, b: T) => number): void {
    assertFunction(compare, "compare");
    const source = this.#source;
    const order = source.inspect(
      "sort",
      (items) => [...items.keys()].sort((a, b) => compare(items[a], items[b])),
    );
    source.commit(moves(source.items.slice(), order));
  }

  /** Reports that the item at `index` was changed in place. */
  refresh(index: number): void {
    this.#assertIndex(index);
    const source = this.#source;
    source.prepareRefresh([source.items.handleAt(index)])();
  }

  /** Removes every item, as one change. */
  clear(): void {
    this.#source.delete(0, this.size);
  }

  /** Becomes `items`. Those that it already has stay, or move. */
  replaceAll(items: Iterable<T>): void {
    this.#source.replaceAll(copyOf(items));
  }

  /**
   * Calls `listener` with the changes of each write before they are made. If it throws, the write
   * changes nothing and throws that error.
   */
  beforeChange(
    listener: (changes: readonly Change<T>[]) => void,
    options: WaitOptionsOrSignal<ObserveOptions> = {},
  ): Unsubscribe {
    return addValidator(this.#source, listener, options);
  }

  /** Runs `work`, and then reports all its changes together, even if it throws. */
  batch<R>(work: () => R): R {
    return runBatch(this.#source, work);
  }

  #assertIndex(index: number): void {
    if (this.size === 0 && typeof index === "number") {
      throw new RangeError(`Cannot use ${describe(index)} as index: the list is empty`);
    }
    assertInteger(index, "index", [0, this.size - 1]);
  }
}
