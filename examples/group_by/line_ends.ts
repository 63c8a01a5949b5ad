const LF = 0x0a;
const CR = 0x0d;

/**
 * Turns the line ends of a text that has only CRs into LFs, in place. To `lineChunks` it would be one
 * line, however large. UTF-16, in which these bytes may be halves of other characters, is left alone.
 */
export async function* withLineFeeds(
  pieces: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let isCrOnly: boolean | undefined;
  for await (const piece of pieces) {
    // A CR at the very end may be the first half of a CRLF.
    isCrOnly ??= !piece.includes(LF) && piece.subarray(0, -1).includes(CR) && !piece.includes(0);
    if (isCrOnly) {
      for (let at = piece.indexOf(CR); at >= 0; at = piece.indexOf(CR, at)) piece[at] = LF;
    }
    yield piece;
  }
}
