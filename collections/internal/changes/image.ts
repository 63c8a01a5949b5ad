import type { Coder } from "../../codec/coder.ts";
import { unitsToText } from "../../codec/text.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";

/**
 * A string that is the same for two encoded values exactly if they decode alike, so that a feed can
 * compare them without decoding. The value is in the words of `buffer` from `from` up to `to`. It
 * may move the buffer's position. Call it outside any latch.
 */
export function imageOf<T>(_coder: Coder<T>, buffer: WordBuffer, from: number, to: number): string {
  return unitsToText(buffer.words, from, (to - from) * 2);
}
