// Turns the encodings that text files come in into UTF-8.

import { Buffer, isUtf8 } from "node:buffer";

const encoder = new TextEncoder();
const windows1252 = new TextDecoder("windows-1252");

/** Drops a byte-order mark and, if it announces UTF-16, converts what follows to UTF-8. */
export async function* followByteOrderMark(
  pieces: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let head: Uint8Array | undefined = new Uint8Array(0);
  let utf16: TextDecoder | undefined;
  for await (let piece of pieces) {
    if (head) {
      piece = head = Buffer.concat([head, piece]);
      if (piece.length < 3) continue;
      head = undefined;
      const mark = Buffer.from(piece.subarray(0, 3)).toString("hex");
      if (mark === "efbbbf") piece = piece.subarray(3);
      else if (mark.startsWith("fffe")) utf16 = new TextDecoder("utf-16le");
      else if (mark.startsWith("feff")) utf16 = new TextDecoder("utf-16be");
    }
    yield utf16 ? encoder.encode(utf16.decode(piece, { stream: true })) : piece;
  }
  if (head && !/^(fffe|feff)$/.test(Buffer.from(head).toString("hex"))) yield head;
}

/** Over bytes read as Latin-1: what has the shape of a UTF-8 sequence, or any other high byte. */
const NON_ASCII =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Returns valid UTF-8, by reading as Windows-1252 the bytes of `chunk` that are not. */
export function repairUtf8(chunk: Uint8Array): Uint8Array {
  const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
  const strays: [start: number, end: number][] = [];
  let valid = 0;
  for (const { index: start, 0: { length } } of bytes.toString("latin1").matchAll(NON_ASCII)) {
    if (length > 1 && isUtf8(bytes.subarray(start, start + length))) valid++;
    else strays.push([start, start + length]);
  }
  // Among many strays a valid sequence is an accident, as the bytes of `ß“` are.
  if (strays.length > 2 * valid) return encoder.encode(windows1252.decode(bytes));

  let text = "";
  let done = 0;
  for (const [start, end] of strays) {
    text += bytes.toString("utf8", done, start) + windows1252.decode(bytes.subarray(start, end));
    done = end;
  }
  return encoder.encode(text + bytes.toString("utf8", done));
}
