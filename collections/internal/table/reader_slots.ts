// Orders the plain reads of optimistic readers before the plain writes of the next writer.
//
// Two loads of a latch would not do that, and a read-modify-write of the latch would take its cache
// line from every other reader. So a reader ends with a read-modify-write of a slot, which few
// threads share, and only then looks at the latch again; and a writer, once it has the latch, loads
// each slot in use. Either the reader sees the latch taken and starts again, or the writer has seen
// its slot. Neither waits for the other, so a reader's death leaves nothing behind.

import { self } from "@interlock/sync/internal";

/** A cache line for each slot. */
export const READER_SLOT_WORDS = 16;

/**
 * One view's slot, and the way to meet all of them.
 *
 * @internal
 */
export class ReaderSlots {
  readonly #words: Int32Array;
  readonly #inUse: number;
  readonly #start: number;
  readonly #slots: number;
  #own = 0;

  /** `inUse` is a word with a bit for each of the `slots`, which lie from word `start` on. */
  constructor(
    words: Int32Array,
    { inUse, start, slots }: { inUse: number; start: number; slots: number },
  ) {
    this.#words = words;
    this.#inUse = inUse;
    this.#start = start;
    this.#slots = slots;
  }

  /** A reader calls this after its last plain read, and before it looks at the latch again. */
  finishReading(): void {
    Atomics.or(this.#words, this.#own ||= this.#join(), 0);
  }

  /** A writer calls this after it takes a latch, and before its first plain write. */
  startWriting(): void {
    const words = this.#words;
    for (let left = Atomics.load(words, this.#inUse); left !== 0; left &= left - 1) {
      Atomics.load(words, this.#start + (31 - Math.clz32(left & -left)) * READER_SLOT_WORDS);
    }
  }

  #join(): number {
    const slot = self.id % this.#slots;
    Atomics.or(this.#words, this.#inUse, 1 << slot);
    return this.#start + slot * READER_SLOT_WORDS;
  }
}
