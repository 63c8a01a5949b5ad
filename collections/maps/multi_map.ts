import { assertFunction, INSPECT, type InspectArguments, show } from "@interlock/sync/internal";
import { checkedEntries } from "./check.ts";
import { mapIterator } from "./iterator.ts";
import { sameValueZero } from "./keys.ts";

/**
 * A list of values for each key. Lists keep duplicates and their order, and a key goes with its
 * last value. `size` and iteration count `[key, value]` pairs.
 *
 * @example
 * ```ts
 * import { MultiMap } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const headers = new MultiMap([["accept", "text/html"]]).add("accept", "image/png");
 * assertEquals(headers.get("accept"), ["text/html", "image/png"]);
 * assertEquals(headers.get("cookie"), []);
 * ```
 */
export class MultiMap<K, V> implements Iterable<[K, V]> {
  readonly #lists = new Map<K, V[]>();
  #size = 0;

  /** Makes a multimap of `[key, value]` pairs, in which keys may repeat. */
  constructor(entries?: Iterable<readonly [K, V]> | null) {
    for (const [key, value] of checkedEntries(entries)) this.add(key, value);
  }

  /** The number of pairs. */
  get size(): number {
    return this.#size;
  }

  /** Appends `value` to the list of `key`. */
  add(key: K, value: V): this {
    const list = this.#lists.get(key);
    if (list) list.push(value);
    else this.#lists.set(key, [value]);
    this.#size++;
    return this;
  }

  /** A copy of the list of `key`, which is empty if it has none. */
  get(key: K): V[] {
    return this.#lists.get(key)?.slice() ?? [];
  }

  /** Whether the list of `key` holds `value`. */
  has(key: K, value: V): boolean {
    return this.#lists.get(key)?.includes(value) ?? false;
  }

  /** Whether `key` has any value. */
  hasKey(key: K): boolean {
    return this.#lists.has(key);
  }

  /** Removes the first `value` from the list of `key`, and tells whether there was one. */
  delete(key: K, value: V): boolean {
    const list = this.#lists.get(key) ?? [];
    const index = list.findIndex((item) => sameValueZero(item, value));
    if (index < 0) return false;
    list.splice(index, 1);
    if (list.length === 0) this.#lists.delete(key);
    this.#size--;
    return true;
  }

  /** Removes `key` with all its values, and tells whether it had any. */
  deleteKey(key: K): boolean {
    this.#size -= this.#lists.get(key)?.length ?? 0;
    return this.#lists.delete(key);
  }

  /** Removes every `value` from every list, and returns how many there were. */
  deleteValue(value: V): number {
    const before = this.#size;
    for (const [key, list] of this.#lists) {
      if (!list.includes(value)) continue;
      const kept = list.filter((item) => !sameValueZero(item, value));
      this.#size -= list.length - kept.length;
      if (kept.length > 0) this.#lists.set(key, kept);
      else this.#lists.delete(key);
    }
    return before - this.#size;
  }

  /** Removes every pair. */
  clear(): void {
    this.#lists.clear();
    this.#size = 0;
  }

  /** Each key once, in insertion order. */
  keys(): MapIterator<K> {
    return this.#lists.keys();
  }

  /** Each key with a copy of its list. */
  groups(): MapIterator<[K, V[]]> {
    return mapIterator(this.#lists.entries(), ([key, list]) => [key, list.slice()]);
  }

  /** Every value, list after list. */
  flatValues(): MapIterator<V> {
    return mapIterator(this.#pairs(), (pair) => pair[1]);
  }

  /** Every pair, list after list. A list is read when it is reached, so deleting skips nothing. */
  entries(): MapIterator<[K, V]> {
    return mapIterator(this.#pairs());
  }

  /** Calls `visit` for each pair. */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    assertFunction(visit, "the callback");
    for (const [key, value] of this) visit.call(thisArg, value, key, this);
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): MapIterator<[K, V]> {
    return this.entries();
  }

  /** The class's name. It also tells Vue to leave this object unproxied. */
  get [Symbol.toStringTag](): string {
    return "MultiMap";
  }

  /** @internal */
  [INSPECT](...runtime: InspectArguments): string {
    return show(`MultiMap(${this.#size})`, this.#lists, runtime);
  }

  *#pairs(): Generator<[K, V]> {
    for (const [key, list] of this.groups()) for (const value of list) yield [key, value];
  }
}
