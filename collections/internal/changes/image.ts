import type { Coder } from "../../codec/coder.ts";
import { baseCoderFor } from "../../codec/spec.ts";
import { unitsToText } from "../../codec/text.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";

/** For each coder, the two that translate its words into ones with no shapes' numbers. */
const translators = new WeakMap<object, [from: Coder<unknown>, to: Coder<unknown>]>();

/**
 * A string that is the same for two encoded values exactly if they decode alike, by which a feed
 * compares them. The value is in the words of `buffer` from `from` up to `to`. It may move the
 * buffer's position. Call it outside any latch.
 */
export function imageOf<T>(coder: Coder<T>, buffer: WordBuffer, from: number, to: number): string {
  const { spec, shapes } = coder, start = from + coder.versionWords;
  if (shapes === undefined) return unitsToText(buffer.words, start, (to - start) * 2);
  // One object may have been written with its names at first, and with its shape's number later.
  if (!translators.has(coder)) {
    translators.set(coder, [baseCoderFor(spec, shapes), baseCoderFor(spec)]);
  }
  const [numbered, named] = translators.get(coder)!, translated = WordBuffer.rent();
  buffer.position = start;
  named.write(translated, numbered.read(buffer));
  const image = unitsToText(translated.words, 0, translated.length * 2);
  translated.release();
  return image;
}
