import { Shared, wordsOf } from "@interlock/sync/internal";

/** The shared objects that a subject consists of. */
export function sharedObjectsIn(subject) {
  return subject instanceof Shared ? [subject] : Object.values(subject).flatMap(sharedObjectsIn);
}

/** Wakes whoever sleeps anywhere in the subject, and returns their number. */
export function wakeStrays(subject) {
  return sharedObjectsIn(subject).map(wordsOf).reduce(
    (sum, words) => words.reduce((sum, _, index) => sum + Atomics.notify(words, index), sum),
    0,
  );
}
