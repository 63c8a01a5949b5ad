import { assertIterable } from "@interlock/collections/internal";
import { assertFunction, refusePromise } from "@interlock/sync/internal";
import type { AnyStore } from "./store.ts";

/** Copies `items`, so that a failing or self-referring iterable is done with before a write. */
export function copyOf<T>(items: Iterable<T>): T[] {
  assertIterable(items, "items");
  return [...items];
}

/** Turns -0 into 0, as `Map` and `Set` do with their keys. */
export function normalizeKey<K>(key: K): K {
  return key === 0 ? 0 as K : key;
}

/** The `batch` method of every writable collection. */
export function runBatch<T, R>(store: AnyStore<T>, work: () => R): R {
  assertFunction(work, "the batch");
  return store.dispatcher.batch(() => refusePromise(work(), "batch"));
}

/** A dictionary's item. */
export function entryOf<K, V>(key: K, value: V): readonly [K, V] {
  return [normalizeKey(key), value];
}
