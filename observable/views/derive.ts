// The views that are one subset of their source.

import type { AnyStore } from "../internal/store.ts";
import { Router } from "./router.ts";
import { Subset } from "./subset.ts";

/**
 * A view's store, and the way to ask its function about every item again.
 *
 * @internal
 */
export interface Refreshable<T> {
  store: AnyStore<T>;
  refresh(): void;
}

/** The items of `source` that pass `test`. */
export function filter<T>(source: AnyStore<T>, test: (item: T) => unknown): Refreshable<T> {
  const store = new Subset<T>(source.dispatcher);
  const router = new Router(source, store, { select: (item) => test(item) ? store : undefined });
  return {
    store,
    refresh(): void {
      const { leaving, joining } = router.reroute();
      store.remove(leaving.get(store) ?? []);
      store.insert(joining.get(store) ?? []);
    },
  };
}

/** The items of `source` in the order of `compare`. */
export function sort<T>(source: AnyStore<T>, compare: (a: T, b: T) => number): Refreshable<T> {
  const store = new Subset<T>(source.dispatcher, compare);
  const router = new Router(source, store, { select: () => store });
  return {
    store,
    refresh(): void {
      // Inserting is what finds the items that `compare` throws for, and those it no longer does.
      if (!store.sortAgain()) store.remove(store.items.handles());
      store.insert(router.rows.toArray().filter((row) => !row.leaf));
    },
  };
}

/** What `project` returns for each item of `source`. */
export function map<T, U>(source: AnyStore<T>, project: (item: T) => U): AnyStore<U> {
  const store = new Subset<U>(source.dispatcher);
  new Router(source, store, { select: () => store, project });
  return store;
}
