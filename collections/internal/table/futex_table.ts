// The words on which threads wait for a table's keys. A key's hash picks one, so a change wakes the
// waiters of only a few keys. With one word for all, n results would cost n² tries.

import { Futex, type Handle, WAITING } from "@interlock/sync/internal";
import { unitsToText } from "../../codec/text.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";

/** Tells a key's waiters from those of the other keys on the same futex. */
export function waitGroupOf(key: WordBuffer): string {
  return unitsToText(key.words, 0, key.tag * 2);
}

/**
 * One view of the words.
 *
 * @internal
 */
export class FutexTable {
  readonly #handle: Handle;
  readonly #words: Int32Array;
  readonly #inUse: number;
  readonly #start: number;
  readonly #count: number;
  /** Made on first use, since most tables are never waited on. */
  readonly #futexes = new Map<number, Futex>();

  /**
   * The `count` words from `start` on. `count` is a power of two. The word `inUse` is set before
   * the first is used.
   */
  constructor(
    handle: Handle,
    { words, inUse, start, count }:
      & { words: Int32Array }
      & Record<"inUse" | "start" | "count", number>,
  ) {
    this.#handle = handle;
    this.#words = words;
    this.#inUse = inUse;
    this.#start = start;
    this.#count = count;
  }

  /** Where to wait for a key with this hash. */
  futexOf(hash: number): Futex {
    const index = this.#indexOf(hash);
    let futex = this.#futexes.get(index);
    if (futex === undefined) {
      Atomics.store(this.#words, this.#inUse, 1);
      futex = new Futex(this.#handle, this.#words, index);
      this.#futexes.set(index, futex);
    }
    return futex;
  }

  /** Wakes those who wait for a key with this hash. */
  notify(hash: number): void {
    if (Atomics.load(this.#words, this.#indexOf(hash)) & WAITING) this.futexOf(hash).notify();
  }

  /** Wakes those who wait for any key. */
  notifyAll(): void {
    if (Atomics.load(this.#words, this.#inUse) === 0) return;
    for (let hash = 0; hash < this.#count; hash++) this.notify(hash);
  }

  #indexOf(hash: number): number {
    return this.#start + (hash & this.#count - 1);
  }
}
