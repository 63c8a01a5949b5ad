import { assertFunction, assertOptions, describe } from "@interlock/sync/internal";
import { contentKey } from "../codec/content_key.ts";
import { MapBase } from "../internal/map_base.ts";
import { checkedEntries, describeKey } from "./check.ts";
import { mapIterator } from "./iterator.ts";
import { EMPTY_LIKE, normalizeKey } from "./keys.ts";

/** How a {@linkcode HashMap} compares keys. */
export interface HashMapOptions<K> {
  /** Returns the same result for equal keys, and seldom for others. */
  hash?: (key: K) => number | string | bigint;
  /** Decides between keys with the same hash; by default their content does. It needs `hash`. */
  equals?: (a: K, b: K) => boolean;
}

interface Entry<K, V> {
  readonly key: K;
  value: V;
  /** The next entry with the same hash. */
  next: Entry<K, V> | undefined;
}

/**
 * A `Map` whose keys are equal by content, as those of `ConcurrentDictionary` are, or by your own
 * functions. It keeps the first of equal keys, without copying it: do not change a stored key.
 *
 * @example
 * ```ts
 * import { HashMap } from "@interlock/collections/maps";
 * import { assertEquals } from "@std/assert";
 *
 * const board = new HashMap([[{ x: 1, y: 2 }, "rook"]]);
 * assertEquals(board.get({ y: 2, x: 1 }), "rook");
 *
 * const pages = new HashMap<URL, string>([], {
 *   hash: (url) => url.pathname,
 *   equals: (a, b) => a.href === b.href,
 * });
 * pages.set(new URL("https://example.com/a"), "A");
 * assertEquals(pages.get(new URL("https://example.com/a")), "A");
 * ```
 */
export class HashMap<K, V> extends MapBase<K, V> {
  readonly #chains = new Map<unknown, Entry<K, V>>();
  readonly #inOrder = new Set<Entry<K, V>>();
  readonly #hash: (key: K) => number | string | bigint;
  readonly #equals: (a: K, b: K) => boolean;

  /** Makes a map of `entries`. */
  constructor(entries?: Iterable<readonly [K, V]> | null, options: HashMapOptions<K> = {}) {
    super();
    assertOptions(options);
    const { hash, equals } = options;
    if (equals !== undefined && hash === undefined) {
      throw new TypeError("Cannot use equals without hash: equal keys must have the same hash");
    }
    this.#hash = hash ?? contentOf;
    this.#equals = equals ?? (hash ? sameContent : sameHashSuffices);
    assertFunction(this.#hash, "hash");
    assertFunction(this.#equals, "equals");
    for (const [key, value] of checkedEntries(entries)) this.set(key, value);
  }

  /** The number of entries. */
  get size(): number {
    return this.#inOrder.size;
  }

  /** The value of the key that equals `key`, or `undefined`. */
  get(key: K): V | undefined {
    return this.#find(key, this.#hashOf(key))?.value;
  }

  /** Whether a key equals `key`. */
  has(key: K): boolean {
    return this.#find(key, this.#hashOf(key)) !== undefined;
  }

  /** Stores `value` under `key`. */
  set(key: K, value: V): this {
    const hash = this.#hashOf(key);
    const found = this.#find(key, hash);
    if (found) {
      found.value = value;
    } else {
      const entry = { key: normalizeKey(key), value, next: this.#chains.get(hash) };
      this.#chains.set(hash, entry);
      this.#inOrder.add(entry);
    }
    return this;
  }

  /** Removes the entry of `key`, and tells whether there was one. */
  delete(key: K): boolean {
    const hash = this.#hashOf(key);
    const found = this.#find(key, hash);
    if (!found) return false;
    let before = this.#chains.get(hash)!;
    if (before !== found) {
      while (before.next !== found) before = before.next!;
      before.next = found.next;
    } else if (found.next) {
      this.#chains.set(hash, found.next);
    } else {
      this.#chains.delete(hash);
    }
    return this.#inOrder.delete(found);
  }

  /** Removes every entry. */
  clear(): void {
    this.#chains.clear();
    this.#inOrder.clear();
  }

  /** The `[key, value]` pairs, in insertion order. */
  entries(): MapIterator<[K, V]> {
    return mapIterator(this.#inOrder.values(), ({ key, value }) => [key, value]);
  }

  /** @ignore */
  [EMPTY_LIKE](): Map<K, V> {
    return new HashMap([], { hash: this.#hash, equals: this.#equals });
  }

  #hashOf(key: K): unknown {
    const hash = this.#hash(normalizeKey(key));
    const type = typeof hash;
    if (type === "string" || type === "number" || type === "bigint") return hash;
    throw new TypeError(
      `Cannot hash key ${describeKey(key)}: hash gave ${describe(hash)}, not a number or string`,
    );
  }

  #find(key: K, hash: unknown): Entry<K, V> | undefined {
    let entry = this.#chains.get(hash);
    while (entry && !this.#equals(entry.key, normalizeKey(key))) entry = entry.next;
    return entry;
  }
}

/** The codec's own refusal speaks of shared memory, which this map does not use. */
function contentOf(key: unknown): string {
  try {
    return contentKey(key);
  } catch (cause) {
    if (!(cause instanceof TypeError)) throw cause;
    throw new TypeError(
      `Cannot use ${describeKey(key)} as a key: it is not plain data, so give hash and equals`,
      { cause },
    );
  }
}

function sameContent(a: unknown, b: unknown): boolean {
  return contentOf(a) === contentOf(b);
}

/** Content keys never collide. */
function sameHashSuffices(): boolean {
  return true;
}
