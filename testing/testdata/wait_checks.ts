import { Shared, wordsOf } from "@interlock/sync/internal";
import { assert } from "@std/assert";
import { countAtomicCalls } from "../support.ts";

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

/** Asserts that `count` promises are served in order, with work linear in their number. */
export async function assertServesInOrder(row, count) {
  const [subject, open] = row.create(count);
  const order = [];
  const calls = await countAtomicCalls(() => {
    const waits = Array.from(
      { length: count },
      (_, i) => row.wait(subject).then(() => order.push(i)),
    );
    open();
    return Promise.all(waits);
  });
  assert(calls < count * 100, `it made ${calls} atomic calls`);
  assert(row.unordered || order.every((n, i) => n === i), "they were served out of order");
}
