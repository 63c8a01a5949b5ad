// How each kind of source that may have to be waited for is read and closed. Streams are told by
// their methods, since they may come from another realm or from a library.

import type { BlockingCollection } from "@interlock/collections";
import type { Interruption } from "./run.ts";

/** A source that is read one promise at a time. */
export interface AsyncSource {
  /** Returns an item that needs no waiting for, or `undefined`. */
  tryNext?(): unknown;
  next(): Promise<{ done?: boolean; value?: unknown }>;
  /** May be called while `next` is pending, or before it ever was. */
  close(reason: unknown): unknown;
}

/** What is used of a `Readable` of `node:stream`. */
interface NodeStream extends AsyncIterable<unknown> {
  on(event: "error", listener: (error: unknown) => void): unknown;
  destroy(): unknown;
  /** These two are set on the request that an HTTP server has received. */
  httpVersion?: string;
  method?: string | null;
}

export function isWebStream(value: unknown): value is ReadableStream {
  return typeof (value as Partial<ReadableStream> | undefined)?.getReader === "function";
}

export function isNodeStream(value: AsyncIterable<unknown>): value is NodeStream {
  const { on, destroy } = value as Partial<NodeStream>;
  return typeof on === "function" && typeof destroy === "function";
}

export function readIterable(iterable: AsyncIterable<unknown>): AsyncSource {
  const iterator = iterable[Symbol.asyncIterator]();
  return { next: () => iterator.next(), close: () => iterator.return?.() };
}

/** Not every browser can iterate over a stream, and only a reader can cancel a pending read. */
export function readWebStream(stream: ReadableStream): AsyncSource {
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

/**
 * Listens for the stream's error from now on, since one that nothing hears ends the process, and
 * returns the function that starts to read it.
 */
export function adoptNodeStream(stream: NodeStream): () => AsyncSource {
  let failure: Interruption | undefined;
  stream.on("error", (reason) => failure ??= { reason });
  return () => {
    let iterator: AsyncIterator<unknown> | undefined;
    return {
      next(): ReturnType<AsyncSource["next"]> {
        if (failure && !iterator) {
          stream.destroy();
          return Promise.reject(failure.reason);
        }
        iterator ??= stream[Symbol.asyncIterator]();
        return iterator.next();
      },
      // The iterator's `return` would do nothing before the first read, and wait behind a pending one.
      close(): void {
        // As Node's iterator does, spare the connection that the response still needs.
        if (stream.httpVersion && stream.method) Reflect.set(stream, "socket", null);
        stream.destroy();
      },
    };
  };
}

export function readCollection(collection: BlockingCollection<unknown>): AsyncSource {
  const controller = new AbortController();
  const items = collection.consume({ signal: controller.signal })[Symbol.asyncIterator]();
  return {
    tryNext: () => collection.tryTake(),
    next: () => items.next(),
    close: (reason) => controller.abort(reason),
  };
}
