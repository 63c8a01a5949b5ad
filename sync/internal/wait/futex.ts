import type { Handle } from "../shared/shared.ts";

/** Bit 0 of every word that threads sleep on: someone may be asleep there. */
export const WAITING = 1;

/**
 * A shared word that threads can sleep on. Bit 0 is {@linkcode WAITING}; the others are its user's.
 *
 * No wake-up is lost because a waiter sets the bit, tries once more, and only then sleeps on the
 * value that it saw, while whoever makes progress possible does that first, and then clears the
 * bit and wakes. Waking is always for all: a single wake-up could be swallowed by a promise waiter
 * that gave up, by one whose thread is busy, or by a dead thread.
 *
 * The word can change and change back between a waiter's try and its sleep. So one that holds state
 * must either never repeat a value, or override `register` to return only values that mean "wait".
 */
export class Futex {
  /** The memory. */
  readonly words: Int32Array;
  /** The word's index in it. */
  readonly index: number;
  /** The same for this word through every view of it, which `===` on buffers is not. */
  readonly key: string;

  /** The word at `index` of `words`, a view of the object with this `id`. */
  constructor({ id }: Pick<Handle, "id">, words: Int32Array, index: number) {
    this.words = words;
    this.index = index;
    this.key = `${id}:${words.byteOffset / 4 + index}`;
  }

  /** Reads the word. */
  load(): number {
    return Atomics.load(this.words, this.index);
  }

  /** Stores `value` if the word still holds `seen`, and wakes any sleepers: one atomic call if none. */
  tryPublish(seen: number, value: number): boolean {
    if (Atomics.compareExchange(this.words, this.index, seen, value & ~WAITING) !== seen) {
      return false;
    }
    // Not `wake`: a call could overflow the stack between the change and its wake-up.
    if (seen & WAITING) Atomics.notify(this.words, this.index);
    return true;
  }

  /** Changes the word from `seen` in a way that helps no sleeper, and so keeps the bit. */
  tryUpdate(seen: number, value: number): boolean {
    const next = value & ~WAITING | seen & WAITING;
    return Atomics.compareExchange(this.words, this.index, seen, next) === seen;
  }

  /**
   * For a word that holds no state: wakes any sleepers, after a change that was made elsewhere.
   * Adding 1 clears the bit and carries into a count, so a waiter about to sleep sees a new value.
   */
  notify(): void {
    let seen = this.load();
    while (seen & WAITING && !this.tryPublish(seen, seen + 1)) seen = this.load();
  }

  /** Sets the bit, and returns the value to sleep on. */
  register(): number {
    return Atomics.or(this.words, this.index, WAITING) | WAITING;
  }

  /** Wakes all sleepers. */
  wake(): void {
    Atomics.notify(this.words, this.index);
  }
}

/** Makes a change and then calls `futex.notify`. Sleepers are woken also if either throws. */
export function notifyAfter<T>(futex: Futex, change: () => T): T {
  try {
    const result = change();
    futex.notify();
    return result;
  } catch (error) {
    // There may be no stack for a call. This changes the word, and leaves the bit as it is.
    Atomics.add(futex.words, futex.index, 2);
    Atomics.notify(futex.words, futex.index);
    throw error;
  }
}
