import {
  type ChangeFeed,
  coderFor,
  encodeCanonical,
  type EntryChange,
  type ListChange,
  type TypedTableSettings,
  unitsToText,
} from "@interlock/collections/internal";
import type { HashMapOptions } from "@interlock/collections/maps";
import { InvalidOperationError } from "@interlock/sync";
import {
  DISPOSE,
  openTransaction,
  settingsOf,
  type Shared,
  startTimer,
} from "@interlock/sync/internal";
import { removals } from "./diff.ts";
import type { KeyedSource } from "./keyed_source.ts";
import type { Source } from "./source.ts";

/** What every mirror has besides the members of a read-only collection. */
export interface Mirror extends Disposable {
  /** Catches up with the shared collection now. It throws inside `transact`. */
  flush(): void;
  /** Stops following, and ends the mirror's views. They all keep their last items. */
  dispose(): void;
}

/** Fills `source` from `feed`, and catches up after every `interval` until it is closed. */
export function startPolling<T, C>(
  source: Source<T>,
  { feed, apply, interval }: { feed: ChangeFeed<C>; apply(changes: C[]): void; interval: number },
): Mirror {
  let stopTimer: (() => void) | undefined;

  function flush(): void {
    if (source.isClosed) return;
    if (openTransaction() !== undefined) {
      throw new InvalidOperationError(
        "Cannot fill or flush a mirror inside transact: its changes may yet be undone",
      );
    }
    source.dispatcher.write(() => apply(feed.poll()));
  }

  // The interval starts when a batch has ended, so slow listeners cannot take the whole thread.
  function schedule(): void {
    if (source.isClosed || interval === Infinity) return;
    stopTimer = startTimer(interval, () => {
      try {
        flush();
      } finally {
        schedule();
      }
    });
  }

  source.upstream = {
    close(): void {
      stopTimer?.();
      feed.close();
    },
  };
  const dispose = () => source.close();
  try {
    flush();
  } catch (error) {
    dispose();
    throw error;
  }
  schedule();
  return { flush, dispose, [DISPOSE]: dispose };
}

/** Compares keys as `table` does: by their canonical encodings, which never collide. */
export function keyEqualityOf(table: Shared): HashMapOptions<unknown> {
  const { key: spec, ignoreCase } = settingsOf<TypedTableSettings>(table);
  const coder = coderFor(spec);
  function hash(key: unknown): string {
    const buffer = encodeCanonical(coder, key, "key", ignoreCase);
    const text = unitsToText(buffer.words, 0, buffer.length * 2);
    buffer.release();
    return text;
  }
  return { hash, equals: () => true };
}

/** Applies one poll of a dictionary or set. A key may go and then come, but not the reverse. */
export function applyEntries<K, V, T>(
  source: KeyedSource<T>,
  changes: readonly EntryChange<K, V>[],
  itemOf: (key: K, value: V) => T,
): void {
  const gone: number[] = [];
  const present: T[] = [];
  for (const { key, value } of changes) {
    if (value === undefined) gone.push(source.indexOfKey(key));
    else present.push(itemOf(key, value));
  }
  source.commit(removals(source.items, gone.sort((a, b) => a - b)));
  source.upsertAll(present);
}

/** Applies one poll of a list. Items that take the place of as many others replace them. */
export function applySplices<T>(source: Source<T>, changes: readonly ListChange<T>[]): void {
  for (const { index, removed, items } of changes) {
    if (removed === items.length) {
      items.forEach((item, i) => source.set(index + i, item));
    } else {
      source.delete(index, removed);
      source.add(index, items);
    }
  }
}
