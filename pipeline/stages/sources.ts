// Every kind of source, behind one interface that never waits.

import { BlockingCollection } from "@interlock/collections";
import { afterTurn, describe } from "@interlock/sync/internal";
import {
  adoptNodeStream,
  type AsyncSource,
  isNodeStream,
  isWebStream,
  readCollection,
  readIterable,
  readWebStream,
} from "./async_sources.ts";
import type { Acknowledgement } from "./acknowledgement.ts";
import type { Interruption } from "./run.ts";
import { NONE } from "./stage.ts";

/** Whom a reader tells what happens between two polls. */
export interface ReaderListener {
  /** Whether an item's memory may be reused at the next poll, since each is copied at once. */
  readonly allowsReuse?: boolean;
  /** An item, or the end, has come. */
  wake(): void;
  /** The source threw. */
  fail(error: unknown): void;
  /** An item was taken from the source, but the reader was closed before it could be polled. */
  discard(): void;
}

/** A source that is being read. */
export interface Reader {
  /** Whether it has no more items. */
  readonly isDone: boolean;
  /** Of the item that `poll` last returned. */
  readonly acknowledgement?: Acknowledgement;
  /** Returns the next item, or {@linkcode NONE} and later a call to the listener. It may throw. */
  poll(): unknown;
  /** Takes no more from the source. It is done once what it already holds has been polled. */
  stop?(): void;
  /** Closes the source, unless it has ended. */
  close(reason: unknown): Promise<unknown> | void;
}

/**
 * Starts to read a source, which from then on must be read to its end or closed.
 *
 * @internal
 */
export type ReaderOpener = (listener: ReaderListener) => Reader;

/** The method by which a source may offer a better way to read it than its iterator. */
export const OPENER: unique symbol = Symbol("opener");

class SyncReader implements Reader {
  isDone = false;

  constructor(readonly iterator: Iterator<unknown>) {}

  poll(): unknown {
    if (this.isDone) return NONE;
    // An iterator that throws has ended.
    this.isDone = true;
    const { done, value } = this.iterator.next();
    if (done) return NONE;
    this.isDone = false;
    return value;
  }

  close(): void {
    if (!this.isDone) this.iterator.return?.();
  }
}

/** Gives what an array's iterator would, without an object for each item. */
class ArrayReader implements Reader {
  isDone = false;
  #next = 0;

  constructor(readonly items: readonly unknown[]) {}

  poll(): unknown {
    if (!this.isDone && this.#next < this.items.length) return this.items[this.#next++];
    this.isDone = true;
    return NONE;
  }

  close(): void {}
}

/** It reads only when polled, so it never holds more than one item. */
class AsyncReader implements Reader {
  isDone = false;
  #item: unknown = NONE;
  #isReading = false;
  #isClosed = false;

  constructor(readonly source: AsyncSource, readonly listener: ReaderListener) {}

  poll(): unknown {
    const item = this.#item;
    this.#item = NONE;
    if (item !== NONE || this.#isReading || this.isDone) return item;
    const ready = this.source.tryNext?.();
    if (ready !== undefined) return ready;
    this.#read();
    return NONE;
  }

  async #read(): Promise<void> {
    this.#isReading = true;
    let failure: Interruption | undefined;
    try {
      const { done, value } = await this.source.next();
      if (done) this.isDone = true;
      else if (this.#isClosed) this.listener.discard();
      else this.#item = value;
    } catch (reason) {
      this.isDone = true;
      failure = { reason };
    }
    this.#isReading = false;
    if (this.#isClosed) return;
    if (failure) this.listener.fail(failure.reason);
    else this.listener.wake();
  }

  close(reason: unknown): Promise<unknown> | void {
    this.#isClosed = true;
    if (this.#item !== NONE) this.listener.discard();
    if (this.isDone) return;
    const closed = Promise.resolve(this.source.close(reason));
    // A generator closes only after its pending `next`, which may never come back.
    return this.#isReading ? Promise.race([closed, new Promise<void>(afterTurn)]) : closed;
  }
}

/** Checks that `source` can be read, and returns the function that starts to. */
export function openerOf(source: unknown, role: string): ReaderOpener {
  const from = (read: () => AsyncSource): ReaderOpener => (listener) =>
    new AsyncReader(read(), listener);
  const any = source as Iterable<unknown> & AsyncIterable<unknown> & {
    [OPENER]?(): ReaderOpener;
  };
  if (typeof any?.[Symbol.iterator] === "function" && !any[Symbol.asyncIterator]) {
    if (Array.isArray(any) && any[Symbol.iterator] === Array.prototype.values) {
      return () => new ArrayReader(any);
    }
    return () => new SyncReader(any[Symbol.iterator]());
  }
  const own = any?.[OPENER]?.();
  if (own !== undefined) return own;
  if (source instanceof BlockingCollection) return from(() => readCollection(source));
  if (isWebStream(source)) return from(() => readWebStream(source));
  if (typeof any?.[Symbol.asyncIterator] === "function") {
    return from(isNodeStream(any) ? adoptNodeStream(any) : () => readIterable(any));
  }
  throw new TypeError(
    `Cannot use ${describe(source)} as ${role}: it must be an iterable, an async iterable, ` +
      "a ReadableStream or a BlockingCollection",
  );
}

/** Returns the opener of a reader that follows the iterator of `iterable`, whatever else it offers. */
export function iteratorOpener(iterable: AsyncIterable<unknown>): ReaderOpener {
  return (listener) => new AsyncReader(readIterable(iterable), listener);
}

/** Closes a reader. What goes wrong comes as a rejection. */
export async function closeReader(reader: Reader, reason: unknown): Promise<void> {
  await reader.close(reason);
}

/** Closes a source that was never read, since a stream may already hold a file or a connection. */
export async function closeUnread(open: ReaderOpener, reason: unknown): Promise<void> {
  await open({ wake() {}, fail() {}, discard() {} }).close(reason);
}

/** Waits for all of `closings`, and then rejects with the first error, if any. */
export async function allClosed(closings: readonly Promise<void>[]): Promise<void> {
  await Promise.allSettled(closings);
  await Promise.all(closings);
}
