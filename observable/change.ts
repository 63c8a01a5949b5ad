import type { CancellationToken } from "@interlock/sync";

/**
 * One step from a collection's old contents to its new ones. Its indices refer to the collection
 * as the changes before it left it.
 *
 * A `move`'s `to` is the item's final index. A `refresh` says that the item's own properties
 * changed.
 */
export type Change<T> =
  | { type: "add"; index: number; items: readonly T[] }
  | { type: "remove"; index: number; items: readonly T[] }
  | { type: "replace"; index: number; item: T; previous: T }
  | { type: "move"; from: number; to: number; item: T }
  | { type: "refresh"; index: number; item: T };

/** Ends a subscription or a binding, when called or through `using`. A second call does nothing. */
export type Unsubscribe = (() => void) & Disposable;

/** The options of every way to observe. */
export interface ObserveOptions {
  /** Ends the observation. */
  signal?: AbortSignal | CancellationToken;
}
