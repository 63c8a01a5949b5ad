import { copyOf, normalizeKey, runBatch } from "./internal/arguments.ts";
import { Source } from "./internal/source.ts";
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
  readonly #source: Source<T>;

  /** Creates a set of `items`, which compare as in a `Set`. */
  constructor(items?: Iterable<T> | null) {
    const source = new Source<T>();
    super(source, normalizeKey);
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
    this.#source.upsertAll([...new Set(copyOf(items))]);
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
    this.#source.replaceAll([...new Set(copyOf(items))]);
  }

  /** Runs `work`, and then reports all its changes together, even if it throws. */
  batch<R>(work: () => R): R {
    return runBatch(this.#source, work);
  }
}
