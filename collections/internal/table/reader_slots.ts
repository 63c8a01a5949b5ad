// Lets readers take no latch, and share no word that they write.
//
// Each reader has a slot, which few threads share, with a version for each part of the structure.
// A writer, once it has the part's latch, advances that version in every slot in use, and only then
// writes. A reader ends with a read-modify-write of its own version. If that is what it was when
// the reader last found the latch free, then no writer has begun since, and the next will see the
// reader's step before it writes. A load would not order the plain reads before those writes.
//
// Neither side waits for the other, so a reader's death leaves nothing behind.

import { self } from "@interlock/sync/internal";

const LINE_WORDS = 16;

/** The words in a slot: whole cache lines. */
export function readerSlotWords(parts: number): number {
  return Math.ceil(parts / LINE_WORDS) * LINE_WORDS;
}

/**
 * The slots of one structure, as one view sees them.
 *
 * @internal
 */
export class ReaderSlots {
  readonly #words: Int32Array;
  readonly #inUse: number;
  readonly #start: number;
  readonly #slots: number;
  readonly #slotWords: number;
  #own = 0;

  /** `inUse` is a word with a bit for each of the `slots`, which lie from word `start` on. */
  constructor(
    words: Int32Array,
    { inUse, start, slots, parts }: Record<"inUse" | "start" | "slots" | "parts", number>,
  ) {
    this.#words = words;
    this.#inUse = inUse;
    this.#start = start;
    this.#slots = slots;
    this.#slotWords = readerSlotWords(parts);
  }

  /** The index of this thread's version of the part, which every later writer will advance. */
  versionIndex(part: number): number {
    return (this.#own ||= this.#join()) + part;
  }

  /** A reader calls this after its last plain read. It returns the version. */
  finishReading(part = 0): number {
    return Atomics.add(this.#words, this.versionIndex(part), 0);
  }

  /** A writer calls this after it takes the part's latch, and before its first plain write. */
  startWriting(part = 0): void {
    const words = this.#words;
    for (let left = Atomics.load(words, this.#inUse); left !== 0; left &= left - 1) {
      const slot = 31 - Math.clz32(left & -left);
      Atomics.add(words, this.#start + slot * this.#slotWords + part, 1);
    }
  }

  #join(): number {
    const slot = self.id % this.#slots;
    Atomics.or(this.#words, this.#inUse, 1 << slot);
    return this.#start + slot * this.#slotWords;
  }
}
