import { any } from "./any.ts";
import { encodeCanonical } from "./coder.ts";
import { unitsToText } from "./text.ts";

/** A string that is the same exactly for values that a shared dictionary takes for one key. */
export function contentKey(value: unknown): string {
  // No encoding is empty, and a single thread's map has no reason to refuse `undefined`.
  if (value === undefined) return "";
  const buffer = encodeCanonical(any, value, "key");
  const text = unitsToText(buffer.words, 0, buffer.length * 2);
  buffer.release();
  return text;
}
