import {
  addMemoryPressure,
  allocateGrowable,
  assertInteger,
  HEADER_WORDS,
  type Layout,
  refusal,
  type Shared,
  weighBuffer,
} from "@interlock/sync/internal";
import { MAX_WORDS } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";

// The first word of every collection is LENGTH: how many words its buffer now has. It is written
// before anything is stored in the new part, so whoever is led there by a latch also sees it.
const LENGTH = 0;

const LEAST_BYTES = 1024;
const DEFAULT_BYTES = 2 ** 30;
/** Up to here a buffer is fixed: those are cheap, and a process can hold any number of them. */
const FIXED_WORDS = 2 ** 18 - HEADER_WORDS;
const PAGE_WORDS = 1024;

/** How many words a collection with this `maxBytes` option may have. */
export function wordLimit(maxBytes: unknown = DEFAULT_BYTES): number {
  assertInteger(maxBytes, "maxBytes", [LEAST_BYTES, MAX_WORDS * 4]);
  return Math.floor(maxBytes / 4) - HEADER_WORDS;
}

/** The buffer for a collection of up to `limit` words, of which it needs `least` from the start. */
export function memoryLayout(limit: number, least: number): Layout {
  if (limit <= FIXED_WORDS) return { words: limit, initial: [limit] };
  const words = roundToPage(least);
  const maxBytes = (limit + HEADER_WORDS) * 4;
  return {
    words,
    initial: [words],
    allocate: (kind, bytes) => allocateGrowable(kind, bytes, maxBytes),
  };
}

function roundToPage(words: number): number {
  return Math.ceil((words + HEADER_WORDS) / PAGE_WORDS) * PAGE_WORDS - HEADER_WORDS;
}

/**
 * One thread's view of a collection's buffer, which any thread may grow.
 *
 * @internal
 */
export class Memory {
  /** Has an explicit length, since a view that tracks growth is many times slower. */
  words: Int32Array;
  /** The most words that it may ever have. */
  readonly limit: number;
  readonly #buffer: SharedArrayBuffer;
  readonly #kind: string;

  /** The memory of a collection made with {@linkcode memoryLayout}. */
  constructor({ handle }: Shared) {
    const buffer = this.#buffer = handle.buffer;
    weighBuffer(handle);
    this.#kind = handle.kind;
    this.limit = (buffer.growable ? buffer.maxByteLength : buffer.byteLength) / 4 - HEADER_WORDS;
    this.words = this.#view();
  }

  /** The view, renewed if the buffer has grown. Call it after taking or observing a latch. */
  current(): Int32Array {
    const { words } = this;
    return words[LENGTH] > words.length ? this.words = this.#view() : words;
  }

  /** Grows to `length` words or more, if it can. One latch must cover all calls. */
  ensure(length: number): boolean {
    const words = this.current();
    if (length <= words[LENGTH]) return true;
    if (length > this.limit) return false;
    const wanted = Math.min(roundToPage(Math.max(length, words[LENGTH] * 1.125)), this.limit);
    const bytes = (wanted + HEADER_WORDS) * 4;
    try {
      if (bytes > this.#buffer.byteLength) this.#buffer.grow(bytes);
    } catch (cause) {
      throw new CapacityError(`Cannot grow the ${this.#kind}: the process is out of memory`, {
        cause,
      });
    }
    addMemoryPressure((wanted - words[LENGTH]) * 4);
    words[LENGTH] = wanted;
    this.current();
    return true;
  }

  /** The error for a write of `words` words that there is no room for. */
  exhausted(words: number): CapacityError {
    return refusal(
      new CapacityError(
        `Cannot store ${words * 4} more bytes in the ${this.#kind}: ` +
          `its memory is limited to ${(this.limit + HEADER_WORDS) * 4} bytes (maxBytes)`,
      ),
    );
  }

  #view(): Int32Array {
    return new Int32Array(
      this.#buffer,
      HEADER_WORDS * 4,
      this.#buffer.byteLength / 4 - HEADER_WORDS,
    );
  }
}
