// Cuts a stream of text into chunks that can be counted independently.

import { Buffer } from "node:buffer";

const CHUNK_BYTES = 128 * 1024;

// Lower-casing Σ depends on its neighbours, seen through "case-ignorable" characters such as . and
// '. So a cut goes before a separator that it cannot see through, or one that has no Σ in sight.
// U+FFFD stands for bytes that may yet turn out to be letters.
const SAFE_SEPARATOR = new RegExp(
  String.raw`[^\p{L}\p{M}\p{N}\p{CI}\p{Cased}\uFFFD]|` +
    String.raw`(?<=([^\p{CI}Σ\uFFFD]))[^\p{L}\p{M}\p{N}\uFFFD](?=([^\p{CI}Σ\uFFFD]))`,
  "gu",
);

/** The last place in `bytes` where a cut changes no word, or 0. */
function lastCut(bytes: Buffer): number {
  const space = bytes.findLastIndex((byte) => byte <= 0x20);
  if (space > 0) return space;

  let last: RegExpMatchArray | undefined;
  for (const match of bytes.toString().matchAll(SAFE_SEPARATOR)) last = match;
  if (!last) return 0;
  const [separator, before = "", after = ""] = last;
  return bytes.lastIndexOf(before + separator + after) + Buffer.byteLength(before);
}

/** Regroups `pieces` into chunks of about `size` bytes that split no word and no character. */
export async function* cutBetweenWords(
  pieces: AsyncIterable<Uint8Array>,
  size = CHUNK_BYTES,
): AsyncGenerator<Uint8Array> {
  // One buffer serves throughout, so a chunk is valid only until the next is asked for.
  let buffer = Buffer.allocUnsafe(size);
  let length = 0;
  for await (const piece of pieces) {
    for (let taken = 0; taken < piece.length;) {
      const part = piece.subarray(taken, taken + buffer.length - length);
      buffer.set(part, length);
      taken += part.length;
      length += part.length;
      if (length < buffer.length) break;

      const cut = lastCut(buffer);
      if (cut === 0) {
        buffer = Buffer.concat([buffer], 2 * length); // a word longer than the buffer
      } else {
        yield new Uint8Array(buffer.buffer, buffer.byteOffset, cut);
        buffer.copyWithin(0, cut);
        length -= cut;
      }
    }
  }
  if (length > 0) yield new Uint8Array(buffer.buffer, buffer.byteOffset, length);
}
