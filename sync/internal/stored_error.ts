// An error's class, name and message in a fixed stretch of shared words: a length, then the three
// on a line each, in UTF-16.

import { fromErrorRecord, simplifyError, toErrorRecord } from "./error_record.ts";

const UNITS = 1100;
const MESSAGE_UNITS = 1000;

/** The size of a note. */
export const NOTE_WORDS: number = 1 + UNITS / 2;

function unitsOf(words: Int32Array): Uint16Array {
  return new Uint16Array(words.buffer, words.byteOffset + 4, UNITS);
}

/** Sums up anything thrown. It may run the error's getters, so call it with no latch held. */
export function toNote(thrown: unknown): string {
  const simple = simplifyError(thrown, { length: MESSAGE_UNITS, causes: 0 });
  const error = simple instanceof Error ? simple : new Error(String(simple));
  const { type, name, message } = toErrorRecord(error);
  return `${type}\n${name}\n${message}`.slice(0, UNITS);
}

/** Stores a note at the start of `words`. */
export function writeNote(words: Int32Array, note: string): void {
  const units = unitsOf(words);
  for (let i = 0; i < note.length; i++) units[i] = note.charCodeAt(i);
  words[0] = note.length;
}

/** The error that the note at the start of `words` describes. */
export function readNote(words: Int32Array): Error {
  const text = String.fromCharCode(...unitsOf(words).subarray(0, words[0]));
  const [type, name, ...lines] = text.split("\n");
  const message = lines.join("\n");
  return fromErrorRecord({ type, name, message, stack: `${name}: ${message}`, properties: {} });
}
