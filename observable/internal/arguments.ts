import { assertIterable, normalizeKey } from "@interlock/collections/internal";
import type { WaitOptionsOrSignal } from "@interlock/sync";
import { assertFunction, refusePromise } from "@interlock/sync/internal";
import type { Change, ObserveOptions, Unsubscribe } from "../change.ts";
import type { Source } from "./source.ts";
import { signalOf, subscription } from "./subscription.ts";

/** Copies `items`, so that a failing or self-referring iterable is done with before a write. */
export function copyOf<T>(items: Iterable<T>): T[] {
  assertIterable(items, "items");
  return [...items];
}

/** The `batch` method of every writable collection. */
export function runBatch<T, R>(source: Source<T>, work: () => R): R {
  assertFunction(work, "the batch");
  return source.dispatcher.batch(() => refusePromise(work(), "batch"));
}

/** The `beforeChange` method of every writable collection. */
export function addValidator<T>(
  source: Source<T>,
  listener: (changes: readonly Change<T>[]) => void,
  options: WaitOptionsOrSignal<ObserveOptions>,
): Unsubscribe {
  assertFunction(listener, "listener");
  return subscription(() => source.beforeChange(listener), signalOf(options));
}

/** A dictionary's item. */
export function entryOf<K, V>(key: K, value: V): readonly [K, V] {
  return [normalizeKey(key), value];
}
