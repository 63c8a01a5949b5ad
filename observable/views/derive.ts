import type { Change } from "../change.ts";
import type { AnyStore } from "../internal/store.ts";
import { Router, type Routes } from "./router.ts";
import { Selection } from "./selection.ts";

/** Has `view` follow `source` through `apply`, until either of them is closed. */
export function connect<T, U>(
  source: AnyStore<T>,
  view: AnyStore<U>,
  apply: (change: Change<T>) => void,
): void {
  view.onClose = source.follow({ apply, close: () => view.close() });
}

/** Fills `view` from `source` and keeps it in step. Throws the first error of the filling. */
export function route<T, U, V>(source: AnyStore<T>, view: AnyStore<V>, routes: Routes<T, U>): void {
  const { dispatcher } = source;
  const router = new Router(dispatcher, routes);
  const earlierErrors = dispatcher.errors.length;
  dispatcher.updateViews(() =>
    router.apply({ type: "add", index: 0, items: source.items.slice() })
  );
  if (dispatcher.errors.length > earlierErrors) throw dispatcher.errors.splice(earlierErrors)[0];
  connect(source, view, (change) => router.apply(change));
}

/** The items of `source` that pass `test`, through `project`, in the order of `compare`. */
export function derive<T, U>(source: AnyStore<T>, { test, project, compare }: {
  test?: (item: T) => unknown;
  project?: (item: T) => U;
  compare?: (a: U, b: U) => number;
}): AnyStore<U> {
  const view = new Selection(source.dispatcher, compare);
  route(source, view, {
    select: (item) => !test || test(item) ? view : undefined,
    project: (item) => project ? project(item) : item as unknown as U,
  });
  return view;
}
