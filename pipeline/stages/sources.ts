// Every kind of source, behind one face that never waits.

import { BlockingCollection } from "@interlock/collections";
import { describe } from "@interlock/sync/internal";
import { afterTurn } from "./scheduler.ts";
import type { Acknowledgement } from "./acknowledgement.ts";
import type { Interruption } from "./run.ts";
import { NONE } from "./stage.ts";

/** Whom a reader tells what happens between two polls. */
export interface ReaderListener {
  /** An item, or the end, has come. */
  wake(): void;
  /** The source threw. */
  fail(error: unknown): void;
  /** An item was taken from the source, but the reader was closed before it could be polled. */
  discard(): void;
}

/** A source that is being read. */
export interface Reader {
  /** Whether it will give no more. */
  readonly isDone: boolean;
  /** Of the item that `poll` last gave. */
  readonly acknowledgement?: Acknowledgement;
  /** Gives the next item, or {@linkcode NONE} and later a call to the listener. It may throw. */
  poll(): unknown;
  /** Closes the source, unless it has ended. */
  close(reason: unknown): Promise<unknown> | void;
}

/** Opens a reader. */
export type ReaderOpener = (listener: ReaderListener) => Reader;

/** The method by which a source may offer a better way to read it than its iterator, or refuse. */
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

interface AsyncSource {
  /** Gives an item that needs no waiting for, or `undefined`. */
  tryNext?(): unknown;
  next(): Promise<{ done?: boolean; value?: unknown }>;
  close(reason: unknown): unknown;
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

function readIterator(iterator: AsyncIterator<unknown>): AsyncSource {
  return { next: () => iterator.next(), close: () => iterator.return?.() };
}

/** Not every browser can iterate over a stream, and only a reader can cancel a pending read. */
function readStream(stream: ReadableStream): AsyncSource {
  const reader = stream.getReader();
  const unlock = (): void => reader.releaseLock();
  return {
    next(): ReturnType<AsyncSource["next"]> {
      const read = reader.read();
      read.then(({ done }) => done && unlock(), unlock);
      return read;
    },
    close: (reason) => reader.cancel(reason).finally(unlock),
  };
}

function readCollection(collection: BlockingCollection<unknown>): AsyncSource {
  const controller = new AbortController();
  const items = collection.consume({ signal: controller.signal })[Symbol.asyncIterator]();
  return {
    tryNext: () => collection.tryTake(),
    next: () => items.next(),
    close: (reason) => controller.abort(reason),
  };
}

/** Checks that `source` can be read, and gives the function that starts to. */
export function openerOf(source: unknown, role: string): ReaderOpener {
  const from = (read: () => AsyncSource): ReaderOpener => (listener) =>
    new AsyncReader(read(), listener);
  const any = source as Iterable<unknown> & AsyncIterable<unknown> & {
    [OPENER]?(): ReaderOpener | undefined;
  };
  if (typeof any?.[Symbol.iterator] === "function" && !any[Symbol.asyncIterator]) {
    return () => new SyncReader(any[Symbol.iterator]());
  }
  const own = any?.[OPENER]?.();
  if (own !== undefined) return own;
  if (source instanceof BlockingCollection) return from(() => readCollection(source));
  if (source instanceof ReadableStream) return from(() => readStream(source));
  if (typeof any?.[Symbol.asyncIterator] === "function") {
    return from(() => readIterator(any[Symbol.asyncIterator]()));
  }
  throw new TypeError(
    `Cannot use ${describe(source)} as ${role}: it must be an iterable, an async iterable, ` +
      "a ReadableStream or a BlockingCollection",
  );
}

/** Closes a reader. What goes wrong comes as a rejection. */
export async function closeReader(reader: Reader, reason: unknown): Promise<void> {
  await reader.close(reason);
}
