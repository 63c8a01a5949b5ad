import { assertFunction } from "@interlock/sync/internal";
import { checkedEntries } from "./check.ts";
import { WrappedMap } from "./wrapped_map.ts";

/**
 * A `Map` whose `get` creates what is missing.
 *
 * @example
 * ```ts
 * import { DefaultMap } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const sales = new DefaultMap((_year: number) => new DefaultMap((_city: string): number[] => []));
 * sales.get(2024).get("Oslo").push(120);
 * assertEquals(sales.get(2024).get("Oslo"), [120]);
 * assertEquals(sales.peek(2025), undefined);
 * ```
 */
export class DefaultMap<K, V> extends WrappedMap<K, V> {
  readonly #map: Map<K, V>;
  readonly #factory: (key: K) => V;

  /** Makes a map in which `factory(key)` returns the first value of a missing key. */
  constructor(factory: (key: K) => V, entries?: Iterable<readonly [K, V]> | null) {
    assertFunction(factory, "the factory");
    const map = new Map(checkedEntries(entries));
    super(map);
    this.#map = map;
    this.#factory = factory;
  }

  /** The value of `key`, after creating it if it had none. */
  override get(key: K): V {
    const found = this.#map.get(key);
    if (found !== undefined || this.#map.has(key)) return found as V;
    const value = this.#factory(key);
    this.set(key, value);
    return value;
  }

  /** The value of `key`, or `undefined`. It creates nothing. */
  peek(key: K): V | undefined {
    return this.#map.get(key);
  }

  /** Stores `value` under `key`. */
  set(key: K, value: V): this {
    this.#map.set(key, value);
    return this;
  }
}
