import { simplifyError } from "@interlock/sync/internal";
import { any } from "../../codec/any.ts";
import { decodeOnce } from "../../codec/coder.ts";
import { Tape } from "../../codec/word_buffer.ts";

/** The words to set aside in a collection of up to `limit`: a sixteenth, from 192 bytes to 16 KiB. */
export function noteWords(limit: number): number {
  return Math.min(Math.max(limit >>> 4, 48), 4096);
}

/**
 * The error that `completeAdding` was given: its length, or 0 for none, then the error. The place is
 * set aside from the start, so that a full collection can still fail.
 */
export class FailureNote {
  readonly #words: Int32Array;
  #error: unknown;

  constructor(words: Int32Array) {
    this.#words = words;
  }

  /** The error, if any. Read it only once the collection is closed. */
  get error(): unknown {
    if (this.#error === undefined && this.#words[0] > 0) {
      const tape = Tape.borrow();
      tape.append(this.#words, 1, this.#words[0]);
      this.#error = decodeOnce(tape, any);
    }
    return this.#error;
  }

  /** Encodes as much of `error` as fits, and gives the function that writes it. It never throws. */
  prepare(error: unknown): () => void {
    let tape = error === undefined ? new Tape() : this.#encode(error);
    for (let length = this.#words.length * 2; tape === undefined; length = length * 0.75 | 0) {
      const causes = length > this.#words.length / 8 ? 4 : 0;
      tape = this.#encode(simplifyError(error, { length, causes }));
    }
    return () => {
      this.#words[0] = tape.length;
      this.#words.set(tape.words.subarray(0, tape.length), 1);
      this.#error = error;
    };
  }

  #encode(error: unknown): Tape | undefined {
    const tape = new Tape();
    try {
      any.write(tape, error);
    } catch {
      return undefined;
    }
    return tape.length < this.#words.length ? tape : undefined;
  }
}
