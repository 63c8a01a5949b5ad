import { describe } from "@interlock/sync/internal";
import { MapBase } from "../internal/map_base.ts";
import { checkedEntries, describeKey } from "./check.ts";
import { mapIterator } from "./iterator.ts";

/**
 * A `Map` that does not keep its values alive, and forgets an entry once its value is collected.
 * Keys are held strongly, so a key must not refer to its own value.
 *
 * @example An identity map: one object for each id, for as long as anyone uses it
 * ```ts
 * import { getOrAdd, WeakValueMap } from "@interlock/collections/maps";
 * import { assert } from "@std/assert";
 *
 * const users = new WeakValueMap<number, { id: number }>();
 * const user = getOrAdd(users, 7, (id) => ({ id }));
 * assert(getOrAdd(users, 7, (id) => ({ id })) === user);
 * ```
 */
export class WeakValueMap<K, V extends object> extends MapBase<K, V> {
  readonly #refs = new Map<K, WeakRef<V>>();
  // A reference is unregistered when it leaves #refs, so a clean-up is always for the current one.
  readonly #registry = new FinalizationRegistry<K>((key) => this.#refs.delete(key));

  /** Makes a map of `entries`. */
  constructor(entries?: Iterable<readonly [K, V]> | null) {
    super();
    this.setAll(entries ?? []);
  }

  /** The number of entries. It may count, for a moment, one whose value was just collected. */
  get size(): number {
    return this.#refs.size;
  }

  /** The value of `key`, or `undefined`. */
  get(key: K): V | undefined {
    return this.#refs.get(key)?.deref();
  }

  /** Whether `key` has a value. If so, it keeps it until the running code yields. */
  has(key: K): boolean {
    return this.get(key) !== undefined;
  }

  /** Stores `value`, which must be an object, under `key`. */
  set(key: K, value: V): this {
    assertCollectable(key, value);
    const old = this.#refs.get(key);
    if (old) this.#registry.unregister(old);
    const ref = new WeakRef(value);
    this.#registry.register(value, key, ref);
    this.#refs.set(key, ref);
    return this;
  }

  /** Stores all of `entries` or, if a value is no object, none. */
  setAll(entries: Iterable<readonly [K, V]>): this {
    const staged = [...checkedEntries(entries)];
    for (const [key, value] of staged) assertCollectable(key, value);
    for (const [key, value] of staged) this.set(key, value);
    return this;
  }

  /** Removes the entry of `key`, and tells whether it had a value. */
  delete(key: K): boolean {
    const ref = this.#refs.get(key);
    if (!ref) return false;
    this.#registry.unregister(ref);
    this.#refs.delete(key);
    return ref.deref() !== undefined;
  }

  /** Removes every entry. */
  clear(): void {
    for (const ref of this.#refs.values()) this.#registry.unregister(ref);
    this.#refs.clear();
  }

  /** The `[key, value]` pairs whose values are alive, in insertion order. */
  entries(): MapIterator<[K, V]> {
    return mapIterator(this.#alive());
  }

  *#alive(): Generator<[K, V]> {
    for (const [key, ref] of this.#refs) {
      const value = ref.deref();
      if (value !== undefined) yield [key, value];
    }
  }
}

function assertCollectable(key: unknown, value: unknown): void {
  if (Object(value) === value && value !== key) return;
  const cause = Object(value) === value
    ? "it is its own value, which it would keep alive"
    : `${describe(value)} is no object, so it cannot be held weakly`;
  throw new TypeError(`Cannot set key ${describeKey(key)}: ${cause}`);
}
