// How a mirror learns what has changed in a shared collection.

/** The method that opens a collection's {@linkcode ChangeFeed}. */
export const CHANGE_FEED: unique symbol = Symbol("feed");

/**
 * Follows a collection from this thread. Writers never wait for it to catch up.
 *
 * @internal
 */
export interface ChangeFeed<Change> {
  /** What has changed since the last call, up to one moment; on the first, all that is there. */
  poll(): Change[];
  /** Stops following, which spares writers the log. */
  close(): void;
}

/**
 * A change to a dictionary or set; `value` is `undefined` if the key went. A key that is an object
 * is the same object in all changes, from when it comes until it goes.
 *
 * @internal
 */
export interface EntryChange<K, V> {
  /** The key, as it was first spelled. */
  key: K;
  /** Its value now, or `undefined` if it was removed. */
  value: V | undefined;
}

/**
 * A change to a list, as `splice` would make it. Those of one poll apply in order.
 *
 * @internal
 */
export interface ListChange<T> {
  /** Where it starts. */
  index: number;
  /** How many items went from there. */
  removed: number;
  /** The items that took their place. */
  items: T[];
}

/** Starts to follow a dictionary, set or list. */
export function openChangeFeed<Change>(
  collection: { [CHANGE_FEED](): ChangeFeed<Change> },
): ChangeFeed<Change> {
  return collection[CHANGE_FEED]();
}
