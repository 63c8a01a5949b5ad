import { assertFunction, refusePromise } from "@interlock/sync/internal";
import { checkedEntries, describeKey } from "./check.ts";
import { WrappedMap } from "./wrapped_map.ts";

/**
 * A `Map` that holds only the entries that a function accepts. A refused write changes nothing.
 *
 * @example
 * ```ts
 * import { ValidatedMap } from "@interlock/collections/maps";
 * import { assertEquals, assertThrows } from "@std/assert";
 *
 * const ports = new ValidatedMap<string, number>((port) => port > 0 && port < 65536);
 * ports.set("http", 80);
 * assertThrows(() => ports.getOrInsert("ftp", -21), RangeError, '"ftp"');
 * assertEquals([...ports], [["http", 80]]);
 * ```
 */
export class ValidatedMap<K, V> extends WrappedMap<K, V> {
  readonly #map: Map<K, V>;
  readonly #validate: (value: V, key: K) => boolean | void;

  /** `validate` refuses an entry by returning `false`, which is a `RangeError`, or by throwing. */
  constructor(
    validate: (value: V, key: K) => boolean | void,
    entries?: Iterable<readonly [K, V]> | null,
  ) {
    assertFunction(validate, "validate");
    const map = new Map<K, V>();
    super(map);
    this.#map = map;
    this.#validate = validate;
    this.setAll(entries ?? []);
  }

  /** Stores `value` under `key`, if it is accepted. */
  set(key: K, value: V): this {
    this.#check(key, value);
    this.#map.set(key, value);
    return this;
  }

  /** Stores all of `entries` or, if one is refused, none. */
  setAll(entries: Iterable<readonly [K, V]>): this {
    const staged = [...checkedEntries(entries)];
    for (const [key, value] of staged) this.#check(key, value);
    for (const [key, value] of staged) this.#map.set(key, value);
    return this;
  }

  #check(key: K, value: V): void {
    if (refusePromise(this.#validate(value, key), "validation") !== false) return;
    throw new RangeError(
      `Cannot set key ${describeKey(key)}: validation refused ${describeKey(value)}`,
    );
  }
}
