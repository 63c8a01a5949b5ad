import { ConcurrentDictionary } from "@interlock/collections";
import { openFeed } from "@interlock/collections/internal";
import { assertDuration, assertOptions, describe } from "@interlock/sync/internal";
import { applyEntries, follow, identifierFor, type Mirror } from "./internal/feeding.ts";
import { Source } from "./internal/source.ts";
import { ReadonlyObservableDictionary } from "./readonly_dictionary.ts";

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
export function mirror(shared: unknown, options: MirrorOptions = {}): Mirror {
  assertOptions(options);
  const { interval = 16 } = options;
  assertDuration(interval, "interval");
  if (shared instanceof ConcurrentDictionary) return mirrorDictionary(shared, interval);
  throw new TypeError(
    `Cannot mirror ${describe(shared)}: ` +
      "it must be a ConcurrentDictionary, a ConcurrentSet or a ConcurrentList",
  );
}

function mirrorDictionary<K, V>(shared: ConcurrentDictionary<K, V>, interval: number): Mirror {
  const source = new Source<readonly [K, V]>();
  const identify = identifierFor<K>(shared);
  const copy = new ReadonlyObservableDictionary(source, identify);
  const itemOf = (key: K, value: V) => [key, value] as const;
  return Object.assign(
    copy,
    follow(source, {
      feed: openFeed(shared),
      apply: (changes) => applyEntries(source, changes, { identify, itemOf }),
      interval,
    }),
  );
}
