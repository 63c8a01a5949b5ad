// Finds the words of a text. A word is a run of letters, marks and digits, after NFC and
// lower-casing.

import { isAscii } from "node:buffer";

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** A byte as it is spelled in a word, in lower case, or 0 for one that separates words. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (byte >= 0x80) return byte;
  return /[a-z0-9]/i.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

/** Does the part of the definition that `FOLDED` cannot: the bytes past ASCII that remain are words. */
function simplify(utf8: Uint8Array): Uint8Array {
  if (isAscii(utf8)) return utf8;
  const text = decoder.decode(utf8).normalize("NFC").toLowerCase();
  return encoder.encode(text.replace(/[^\p{ASCII}\p{L}\p{M}\p{N}]/gu, " "));
}

/** Splits one text after another, in the same memory. */
export class WordSplitter {
  /** The text as its words are spelled, with a few bytes to spare after it. */
  spellings: DataView = new DataView(new ArrayBuffer(0));
  #edges = new Int32Array(0);

  /** Returns where in `spellings` the first word starts and ends, then the second, and so on. */
  split(utf8: Uint8Array): Int32Array {
    const text = simplify(utf8);
    if (this.#edges.length < text.length + 4) {
      this.#edges = new Int32Array(text.length + 1024);
      this.spellings = new DataView(new ArrayBuffer(this.#edges.length));
    }
    const edges = this.#edges, bytes = new Uint8Array(this.spellings.buffer), folded = FOLDED;
    let count = 0, wasLetter = 0;
    // Arithmetic takes the place of an `if`, which the processor would mispredict at every word.
    for (let i = 0; i < text.length; i++) {
      const byte = folded[text[i]], isLetter = byte + 0xff >> 8;
      bytes[i] = byte;
      edges[count] = i;
      count += isLetter ^ wasLetter;
      wasLetter = isLetter;
    }
    edges[count] = text.length;
    return edges.subarray(0, count + wasLetter);
  }
}
