// Reads one stripe without its latch, with one atomic call besides that for a value of one word.
//
// It remembers the stripe's version and slots from when it last found the latch free. While only
// values of one word are overwritten, both stay as they are, so a read touches no cache line that
// writers keep taking, but for the entry's own.

import type { WordBuffer } from "../../codec/word_buffer.ts";
import type { Memory } from "../memory/memory.ts";
import { ABSENT, stateOf } from "./entry.ts";
import type { ReaderSlots } from "./reader_slots.ts";
import type { SlotFormat } from "./slots.ts";
import type { Stripe } from "./stripe.ts";

/** What `tryRead` returns if a writer was in the way. */
export const CONTENDED = -1;

/** One view's optimistic reads of one stripe. */
export class StripeReader {
  readonly #stripe: Stripe;
  readonly #format: SlotFormat;
  readonly #memory: Memory;
  readonly #readers: ReaderSlots;
  #words: Int32Array;
  #versionIndex = 0;
  /** At first it differs from the word at that index, which is the memory's length. */
  #version = 0;
  #slots = 0;

  constructor(stripe: Stripe, memory: Memory, readers: ReaderSlots) {
    this.#stripe = stripe;
    this.#format = stripe.format;
    this.#memory = memory;
    this.#readers = readers;
    this.#words = memory.words;
  }

  /** Returns the state of the key's entry, and makes `value` up to `most` of the words it holds. */
  tryRead(key: WordBuffer, hash: number, value: WordBuffer | undefined, most: number): number {
    // This plain read only spares a lookup that could not succeed.
    if (this.#words[this.#versionIndex] !== this.#version && !this.#catchUp()) return CONTENDED;
    const words = this.#words, slot = this.#format.find(words, this.#slots, key, hash);
    // Any of these may be garbage, and must then cause no large copy and no error.
    const state = stateOf(words, slot && words[slot]);
    if (value !== undefined) {
      value.length = value.position = 0;
      value.tag = state;
      if (state !== ABSENT && !this.#tryCopy(slot, value, most)) return CONTENDED;
    }
    return this.#isUnchanged() ? state : CONTENDED;
  }

  /** As `Table.tryReadWord`. */
  tryReadWord(key: WordBuffer, hash: number): number | undefined | null {
    if (this.#words[this.#versionIndex] !== this.#version && !this.#catchUp()) return null;
    const words = this.#words, slot = this.#format.find(words, this.#slots, key, hash);
    const at = slot && this.#format.plainValueStart(words, slot, key);
    if (at < 0 || at >= words.length) return null;
    const word = at === 0 ? undefined : Atomics.load(words, at);
    return this.#isUnchanged() ? word : null;
  }

  #tryCopy(slot: number, value: WordBuffer, most: number): boolean {
    const words = this.#words, start = this.#format.valueStart(words, slot);
    const length = Math.min(this.#format.valueLength(words, slot), most);
    if (!(start >= 0 && length >= 0 && start + length <= words.length)) return false;
    if (length === 1) value.words[value.length++] = Atomics.load(words, start);
    else if (length <= value.words.length || this.#isUnchanged()) {
      value.append(words, start, length);
    }
    return true;
  }

  #isUnchanged(): boolean {
    return Atomics.add(this.#words, this.#versionIndex, 0) === this.#version;
  }

  /**
   * Any writer that advanced the version before it is read here has finished, if the latch is free.
   */
  #catchUp(): boolean {
    const index = this.#readers.versionIndex(this.#stripe.index);
    const version = Atomics.load(this.#words, index);
    if (this.#stripe.latch.observe() < 0) return false;
    this.#words = this.#memory.current();
    this.#slots = this.#stripe.slots;
    this.#versionIndex = index;
    this.#version = version;
    return true;
  }
}
