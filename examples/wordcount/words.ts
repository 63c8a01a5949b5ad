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
  return trySimplifyByCharacter(utf8) ?? encoder.encode(simplifyText(decoder.decode(utf8)));
}

function simplifyText(text: string): string {
  return text.normalize("NFC").toLowerCase().replace(/[^\p{ASCII}\p{L}\p{M}\p{N}]/gu, " ");
}

/** Marks and Hangul's letters may join the character before, and Σ has two lower cases. */
const DEPENDS_ON_NEIGHBOURS = /[\p{M}\u1100-\u11ffΣ]/u;
const NOT_BY_ITSELF = -1;
const SPACES = 0x20_20_20;

/** By code point, once it has been met: the bytes that take its place, the first lowest. */
const replacements = new Int32Array(0x10000);

function replacementOf(codePoint: number, size: number): number {
  const character = String.fromCharCode(codePoint);
  if (DEPENDS_ON_NEIGHBOURS.test(character)) return NOT_BY_ITSELF;
  const simplified = simplifyText(character), bytes = encoder.encode(simplified);
  if (simplified === " ") return SPACES;
  const fits = simplified.length === 1 && bytes.length === size;
  return fits ? bytes[0] | bytes[1] << 8 | bytes[2] << 16 : NOT_BY_ITSELF;
}

/** Several times quicker, for the many texts whose characters can each be replaced in place. */
function trySimplifyByCharacter(utf8: Uint8Array): Uint8Array | undefined {
  const text = new Uint8Array(utf8);
  for (let i = 0; i < text.length; i++) {
    const lead = text[i];
    if (lead < 0x80) continue;
    if (lead >= 0xf0) return undefined;
    const size = lead < 0xe0 ? 2 : 3, twoBytes = (lead & 0x1f) << 6 | text[i + 1] & 0x3f;
    const codePoint = size === 2 ? twoBytes : twoBytes << 6 | text[i + 2] & 0x3f;
    const bytes = replacements[codePoint] ||= replacementOf(codePoint, size);
    if (bytes === NOT_BY_ITSELF) return undefined;
    text[i] = bytes;
    text[++i] = bytes >> 8;
    if (size === 3) text[++i] = bytes >> 16;
  }
  return text;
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
