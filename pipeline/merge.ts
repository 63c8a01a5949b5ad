import {
  allClosed,
  closeReader,
  openerOf,
  type Reader,
  type ReaderListener,
  type ReaderOpener,
} from "./stages/sources.ts";
import type { Interruption } from "./stages/run.ts";
import { NONE } from "./stages/stage.ts";
import { sourceFrom } from "./pipeline.ts";
import type { Source } from "./types.ts";

/** The type of a source's items. */
export type ItemOf<S> = S extends Source<infer T> ? T : never;

/** Polls its readers in turn, so that none is starved. */
class MergedReader implements Reader {
  readonly #readers: Reader[] = [];
  #turn = 0;
  #failure: Interruption | undefined;

  constructor(openers: ReaderOpener[], listener: ReaderListener) {
    for (const open of openers) {
      try {
        this.#readers.push(open(listener));
      } catch (reason) {
        // The others are opened all the same, so that the run closes them.
        this.#failure ??= { reason };
      }
    }
  }

  get isDone(): boolean {
    return this.#readers.length === 0 && !this.#failure;
  }

  poll(): unknown {
    if (this.#failure) throw this.#failure.reason;
    const readers = this.#readers;
    for (let left = readers.length; left > 0; left--) {
      this.#turn %= readers.length;
      const reader = readers[this.#turn];
      const item = reader.poll();
      if (reader.isDone) readers.splice(this.#turn, 1);
      else this.#turn++;
      if (item !== NONE) return item;
    }
    return NONE;
  }

  close(reason: unknown): Promise<void> {
    return allClosed(this.#readers.map((reader) => closeReader(reader, reason)));
  }
}

/**
 * Fans several sources into one, which yields their items as they come. It ends when all have; if
 * one fails, or the reader leaves, all are closed.
 *
 * @example
 * ```ts
 * import { merge, pipeline } from "@interlock/pipeline";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await pipeline(merge([1, 2, 3], ["a"])).toArray(), [1, "a", 2, 3]);
 * ```
 */
export function merge<Sources extends Source<unknown>[]>(
  ...sources: Sources
): AsyncIterable<ItemOf<Sources[number]>> {
  const openers = sources.map((source) => openerOf(source, "a source"));
  return sourceFrom((listener) => new MergedReader(openers, listener));
}
