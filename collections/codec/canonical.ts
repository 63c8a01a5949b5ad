// The steps that only the canonical form needs. `encodeCanonical` puts them on the buffer, so that
// the bundle of a program that compares no values does not have them.

import { typedArrayName } from "@interlock/sync/internal";
import type { CanonicalForm, WordBuffer } from "./word_buffer.ts";

/** The same text for all that differ only in case, in any locale. */
function foldCase(text: string): string {
  // Dotless i is a letter of its own, which a round trip through "I" would lose.
  if (text.includes("ı")) return text.split("ı").map(foldCase).join("ı");
  return text.toLowerCase().toUpperCase();
}

function foldedText(buffer: WordBuffer, text: string): string {
  const folded = foldCase(text);
  if (folded !== text) buffer.altered = true;
  return folded;
}

function float(buffer: WordBuffer, value: number): number {
  if (Object.is(value, -0)) buffer.altered = true;
  return value === 0 ? 0 : Number.isNaN(value) ? NaN : value;
}

function view(buffer: WordBuffer, given: ArrayBufferView): ArrayBufferView {
  if (!typedArrayName(given)?.startsWith("Float")) return given;
  return (given as Float64Array).map((value) => float(buffer, value));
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

/** Keeps strings as they are. */
export const EXACT_CASE: CanonicalForm = {
  text: (_, text) => text,
  float,
  view,
  sortNames,
  sortMembers,
};

/** Makes strings equal whatever their case. */
export const ANY_CASE: CanonicalForm = { text: foldedText, float, view, sortNames, sortMembers };
