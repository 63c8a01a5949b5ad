import { mapIterator } from "@interlock/collections/internal";
import type { WaitOptionsOrSignal } from "@interlock/sync";
import { assertFunction, INSPECT, type InspectArguments, show } from "@interlock/sync/internal";
import type { ObserveOptions, Unsubscribe } from "./change.ts";
import { KeyWatchers } from "./internal/key_watchers.ts";
import type { DictionarySource } from "./internal/keyed_source.ts";
import type { Slot } from "./internal/source.ts";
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
  readonly #source: DictionarySource<K, V>;
  readonly #slots: () => Iterator<Slot>;
  #watchers: KeyWatchers<K, V> | undefined;

  /** @ignore */
  constructor(
    source: DictionarySource<K, V>,
    slots: () => Iterator<Slot> = () => source.byKey.values(),
  ) {
    super(source);
    this.#source = source;
    this.#slots = slots;
  }

  /** The value of `key`, or `undefined`. O(1). */
  get(key: K): V | undefined {
    return this.#source.byKey.get(key)?.content as V | undefined;
  }

  /** Whether `key` has an entry. */
  has(key: K): boolean {
    return this.#source.byKey.has(key);
  }

  /** The index of the entry of `key`, or -1. O(log n). */
  indexOf(key: K): number {
    return this.#source.indexOfKey(key);
  }

  /**
   * Calls `listener` after each write or batch that set, removed or refreshed `key`. A missing
   * entry's value is `undefined`.
   */
  observeKey(
    key: K,
    listener: (value: V | undefined, previous: V | undefined) => void,
    options: WaitOptionsOrSignal<ObserveOptions> = {},
  ): Unsubscribe {
    assertFunction(listener, "listener");
    const watchers = this.#watchers ??= new KeyWatchers(this.#source);
    return subscription(() => watchers.observe(key, listener), signalOf(options));
  }

  /** The entries. Like a `Map`'s, this iterator sees the writes made while it runs. */
  entries(): MapIterator<[K, V]> {
    return mapIterator(this.#slots(), (slot) => [slot.key as K, slot.content as V]);
  }

  /** The keys. */
  keys(): MapIterator<K> {
    return mapIterator(this.#slots(), (slot) => slot.key as K);
  }

  /** The values. */
  values(): MapIterator<V> {
    return mapIterator(this.#slots(), (slot) => slot.content as V);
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
