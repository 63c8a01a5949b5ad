// The steps that only the canonical form needs. `encodeCanonical` puts them on the buffer, so that
// the bundle of a program that compares no values does not have them.

import type { CanonicalOrder, WordBuffer } from "./word_buffer.ts";

/** The same text for all that differ only in case, in any locale. */
export function foldCase(text: string): string {
  // Dotless i is a letter of its own, which a round trip through "I" would lose.
  if (text.includes("ı")) return text.split("ı").map(foldCase).join("ı");
  return text.toLowerCase().toUpperCase();
}

function sortNames(buffer: WordBuffer, names: string[]): void {
  if (!names.some((name, i) => i > 0 && names[i - 1] > name)) return;
  buffer.altered = true;
  names.sort();
}

function sortMembers(buffer: WordBuffer, starts: number[]): void {
  const members = starts.map((start, i) =>
    buffer.words.slice(start, starts[i + 1] ?? buffer.length)
  );
  members.sort((a, b) => {
    const i = a.findIndex((word, at) => word !== b[at]);
    return a.length - b.length || (i < 0 ? 0 : a[i] - b[i]);
  });
  buffer.length = starts[0];
  for (const member of members) buffer.append(member, 0, member.length);
  buffer.altered = true;
}

/** Sorts what has no order of its own. */
export const CANONICAL_ORDER: CanonicalOrder = { sortNames, sortMembers };
