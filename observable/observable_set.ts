import { normalizeKey } from "@interlock/collections/internal";
import type { HashMapOptions } from "@interlock/collections/maps";
import type { WaitOptionsOrSignal } from "@interlock/sync";
import type { Change, ObserveOptions, Unsubscribe } from "./change.ts";
import { addValidator, copyOf, runBatch } from "./internal/arguments.ts";
import { mapFactory } from "./internal/equality.ts";
import { SetSource } from "./internal/keyed_source.ts";
import { ReadonlyObservableSet } from "./readonly_set.ts";

/**
 * A `Set` that reports its changes, and that can be read by position too, in insertion order.
 *
 * @example
 * ```ts
 * import { ObservableSet } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const tags = new ObservableSet(["new"]);
 * tags.observe((changes) => assertEquals(changes, [{ type: "add", index: 1, items: ["sale"] }]));
 * tags.addRange(["new", "sale"]);
 * ```
 */
export class ObservableSet<T> extends ReadonlyObservableSet<T> implements Set<T> {
  readonly #source: SetSource<T>;

  /** Creates a set of `items`, which compare as in a `Set`, or given `equality` as a `HashMap`'s keys do. */
  constructor(items?: Iterable<T> | null, equality?: HashMapOptions<T>) {
    const source = new SetSource<T>(mapFactory(equality));
    super(source);
    this.#source = source;
    this.addRange(items ?? []);
  }

  /** Adds `item` at the end, unless it is present. */
  add(item: T): this {
    const key = normalizeKey(item);
    this.#source.upsert(key, key);
    return this;
  }

  /** Adds those of `items` that are not present, as one change. */
  addRange(items: Iterable<T>): void {
    this.#source.upsertAll(this.#distinct(items));
  }

  /** Removes `item`. False if it is not present. */
  delete(item: T): boolean {
    return this.#source.deleteKey(item);
  }

  /** Removes every item, as one change. */
  clear(): void {
    this.#source.delete(0, this.size);
  }

  /** Becomes `items`, in their order. Those that it already has stay, or move. */
  replaceAll(items: Iterable<T>): void {
    this.#source.replaceAll(this.#distinct(items));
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

  /** The first of each set of equal items. */
  #distinct(items: Iterable<T>): T[] {
    const distinct = this.#source.createMap<true>();
    for (const item of copyOf(items)) distinct.set(item, true);
    return [...distinct.keys()] as T[];
  }
}
