import { assertFunction, INSPECT, type InspectArguments, show } from "@interlock/sync/internal";
import type { ObserveOptions, Unsubscribe } from "./change.ts";
import { KeyWatchers } from "./internal/key_watchers.ts";
import type { Source } from "./internal/source.ts";
import { signalOf, subscription } from "./internal/subscription.ts";
import { ObservableSequence } from "./sequence.ts";

/**
 * The reading half of a dictionary: a `ReadonlyMap`, and a sequence of `[key, value]` pairs.
 *
 * @example
 * ```ts
 * import { ObservableDictionary, type ReadonlyObservableDictionary } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const ages: ReadonlyObservableDictionary<string, number> = new ObservableDictionary([["Ada", 36]]);
 * assertEquals(ages.at(ages.indexOf("Ada")), ["Ada", 36]);
 * ```
 */
export class ReadonlyObservableDictionary<K, V> extends ObservableSequence<readonly [K, V]>
  implements ReadonlyMap<K, V> {
  readonly #source: Source<readonly [K, V]>;
  readonly #identify: (key: K) => unknown;
  #watchers: KeyWatchers<K, V> | undefined;

  /** @ignore */
  constructor(source: Source<readonly [K, V]>, identify: (key: K) => unknown) {
    super(source);
    source.shape = { keyOf: (entry) => identify(entry[0]), contentOf: (entry) => entry[1] };
    this.#source = source;
    this.#identify = identify;
  }

  /** The value of `key`, or `undefined`. O(1). */
  get(key: K): V | undefined {
    return this.#source.byKey.get(this.#identify(key))?.content as V | undefined;
  }

  /** Whether `key` has an entry. */
  has(key: K): boolean {
    return this.#source.byKey.has(this.#identify(key));
  }

  /** The index of the entry of `key`, or -1. O(log n). */
  indexOf(key: K): number {
    return this.#source.indexOfKey(this.#identify(key));
  }

  /**
   * Calls `listener` after each write or batch that set, removed or refreshed `key`. A missing
   * entry's value is `undefined`.
   */
  observeKey(
    key: K,
    listener: (value: V | undefined, previous: V | undefined) => void,
    options: ObserveOptions = {},
  ): Unsubscribe {
    assertFunction(listener, "listener");
    const watchers = this.#watchers ??= new KeyWatchers(this.#source);
    return subscription(() => watchers.observe(this.#identify(key), listener), signalOf(options));
  }

  /** The entries. Like a `Map`'s, this iterator sees the writes made while it runs. */
  *entries(): MapIterator<[K, V]> {
    for (const slot of this.#source.byKey.values()) yield [...this.#source.items.get(slot)];
  }

  /** The keys. */
  *keys(): MapIterator<K> {
    for (const slot of this.#source.byKey.values()) yield this.#source.items.get(slot)[0];
  }

  /** The values. */
  *values(): MapIterator<V> {
    for (const slot of this.#source.byKey.values()) yield slot.content as V;
  }

  /** Calls `visit` for each entry. */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    assertFunction(visit, "the callback");
    for (const [key, value] of this) visit.call(thisArg, value, key, this);
  }

  /** The same as `entries()`. */
  override [Symbol.iterator](): MapIterator<[K, V]> {
    return this.entries();
  }

  /** @ignore */
  override [INSPECT](...runtime: InspectArguments): string {
    return show(`${this[Symbol.toStringTag]}(${this.size})`, new Map(this), runtime);
  }
}
