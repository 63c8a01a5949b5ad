import {
  ConcurrentDictionary,
  ConcurrentList,
  ConcurrentSet,
  ConcurrentSortedDictionary,
} from "@interlock/collections";
import { openChangeFeed } from "@interlock/collections/internal";
import { assertDuration, assertOptions, describe } from "@interlock/sync/internal";
import { mapFactory } from "./internal/equality.ts";
import { DictionarySource, SetSource } from "./internal/keyed_source.ts";
import {
  applyEntries,
  applySplices,
  keyEqualityOf,
  type Mirror,
  startPolling,
} from "./internal/polling.ts";
import { type Slot, Source } from "./internal/source.ts";
import { ReadonlyObservableDictionary } from "./readonly_dictionary.ts";
import { ReadonlyObservableSet } from "./readonly_set.ts";
import { ObservableSequence } from "./sequence.ts";

export type { Mirror };

/** The options of {@linkcode mirror}. */
export interface MirrorOptions {
  /** The least time between two batches, in milliseconds: 16. With `Infinity`, only `flush`. */
  interval?: number;
}

/**
 * A read-only, observable copy, on this thread, of a dictionary that any thread writes. It is
 * filled at once, never shows half a transaction, and keeps the process alive until it is disposed.
 *
 * @example
 * ```ts
 * import { ConcurrentDictionary } from "@interlock/collections";
 * import { mirror } from "@interlock/observable";
 * import { assertEquals } from "@std/assert";
 *
 * const scores = new ConcurrentDictionary<string, number>();
 * using copy = mirror(scores);
 * scores.set("Ada", 8); // on any thread
 * copy.flush(); // or wait for the next interval
 * assertEquals(copy.toArray(), [["Ada", 8]]);
 * ```
 */
export function mirror<K, V>(
  shared: ConcurrentDictionary<K, V>,
  options?: MirrorOptions,
): ReadonlyObservableDictionary<K, V> & Mirror;
/** A read-only, observable copy of a sorted dictionary, in key order. */
export function mirror<K, V>(
  shared: ConcurrentSortedDictionary<K, V>,
  options?: MirrorOptions,
): ReadonlyObservableDictionary<K, V> & Mirror;
/** A read-only, observable copy of a set, whose items compare as the shared set's do. */
export function mirror<T>(
  shared: ConcurrentSet<T>,
  options?: MirrorOptions,
): ReadonlyObservableSet<T> & Mirror;
/** A read-only, observable copy of a list, in the same order. */
export function mirror<T>(
  shared: ConcurrentList<T>,
  options?: MirrorOptions,
): ObservableSequence<T> & Mirror;
export function mirror(shared: unknown, options: MirrorOptions = {}): Mirror {
  assertOptions(options);
  const { interval = 16 } = options;
  assertDuration(interval, "interval");
  if (shared instanceof ConcurrentDictionary) return mirrorDictionary(shared, interval);
  if (shared instanceof ConcurrentSortedDictionary) return mirrorSorted(shared, interval);
  if (shared instanceof ConcurrentSet) return mirrorSet(shared, interval);
  if (shared instanceof ConcurrentList) return mirrorList(shared, interval);
  throw new TypeError(
    `Cannot mirror ${describe(shared)}: ` +
      "it must be a ConcurrentDictionary, a ConcurrentSortedDictionary, a ConcurrentSet " +
      "or a ConcurrentList",
  );
}

function mirrorDictionary<K, V>(shared: ConcurrentDictionary<K, V>, interval: number): Mirror {
  const source = new DictionarySource<K, V>(mapFactory(keyEqualityOf(shared)));
  const copy = new ReadonlyObservableDictionary(source);
  const itemOf = (key: K, value: V) => [key, value] as const;
  return Object.assign(
    copy,
    startPolling(source, {
      feed: openChangeFeed(shared),
      apply: (changes) => applyEntries(source, changes, itemOf),
      interval,
    }),
  );
}

function mirrorSorted<K, V>(shared: ConcurrentSortedDictionary<K, V>, interval: number): Mirror {
  const source = new DictionarySource<K, V>(mapFactory(keyEqualityOf(shared)));
  // Keys arrive anywhere, so a loop cannot follow the order of their arrival, as other loops do.
  function* slotsInKeyOrder(): Generator<Slot> {
    for (const slot of source.items.handles()) if (slot.leaf) yield slot;
  }
  return Object.assign(
    new ReadonlyObservableDictionary(source, slotsInKeyOrder),
    startPolling(source, {
      feed: openChangeFeed(shared),
      apply: (changes) => applySplices(source, changes),
      interval,
    }),
  );
}

function mirrorSet<T>(shared: ConcurrentSet<T>, interval: number): Mirror {
  const source = new SetSource<T>(mapFactory(keyEqualityOf(shared)));
  return Object.assign(
    new ReadonlyObservableSet(source),
    startPolling(source, {
      feed: openChangeFeed(shared),
      apply: (changes) => applyEntries(source, changes, (item) => item),
      interval,
    }),
  );
}

function mirrorList<T>(shared: ConcurrentList<T>, interval: number): Mirror {
  const source = new Source<T>();
  return Object.assign(
    new ObservableSequence(source),
    startPolling(source, {
      feed: openChangeFeed(shared),
      apply: (changes) => applySplices(source, changes),
      interval,
    }),
  );
}
