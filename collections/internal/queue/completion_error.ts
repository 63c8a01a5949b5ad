import { simplifyError } from "@interlock/sync/internal";
import { any } from "../../codec/any.ts";
import { decodeOnce } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";

/** The words to set aside in a collection of up to `limit`: a sixteenth, from 192 bytes to 16 KiB. */
export function noteWords(limit: number): number {
  return Math.min(Math.max(limit >>> 4, 48), 4096);
}

/**
 * The error that `completeAdding` was given: its length, or 0 for none, then the error. The place is
 * set aside from the start, so that a full collection can still fail.
 */
export class CompletionError {
  readonly #words: Int32Array;
  #error: unknown;

  constructor(words: Int32Array) {
    this.#words = words;
  }

  /** The error, if any. Read it only once the collection is closed. */
  get error(): unknown {
    if (this.#error === undefined && this.#words[0] > 0) {
      const buffer = WordBuffer.rent();
      buffer.append(this.#words, 1, this.#words[0]);
      this.#error = decodeOnce(buffer, any);
    }
    return this.#error;
  }

  /** Encodes as much of `error` as fits, and gives the function that writes it. It never throws. */
  prepare(error: unknown): () => void {
    let buffer = error === undefined ? new WordBuffer() : this.#encode(error);
    for (let length = this.#words.length * 2; buffer === undefined; length = length * 0.75 | 0) {
      const causes = length > this.#words.length / 8 ? 4 : 0;
      buffer = this.#encode(simplifyError(error, { length, causes }));
    }
    return () => {
      this.#words[0] = buffer.length;
      this.#words.set(buffer.words.subarray(0, buffer.length), 1);
      this.#error = error;
    };
  }

  #encode(error: unknown): WordBuffer | undefined {
    const buffer = new WordBuffer();
    try {
      any.write(buffer, error);
    } catch {
      return undefined;
    }
    return buffer.length < this.#words.length ? buffer : undefined;
  }
}
