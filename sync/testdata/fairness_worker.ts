import { Latch } from "../internal/lock/latch.ts";
import { expose } from "../mod.ts";

/** A latch with the methods of a lock. */
function latchIn(words) {
  const latch = new Latch({ id: "test", kind: "Test" }, { words, index: 0 });
  return { acquireSync: () => (latch.acquire(), latch) };
}

export const api = expose({
  /**
   * Waits with a promise until word 0 is set, blocks until word 1 is, and then finishes the wait.
   */
  async neglect(lock, method, flags) {
    const waiting = lock[method]();
    while (Atomics.load(flags, 0) === 0) await new Promise((resolve) => setTimeout(resolve, 1));
    Atomics.store(flags, 0, 2);
    Atomics.wait(flags, 1, 0);
    (await waiting).release();
  },

  /**
   * Holds the lock for a tenth of a millisecond at a time, and takes it again at once, until every
   * thread has had it `rounds` times. It counts without atomics, so the counts need exclusion.
   */
  async compete(subject, method, counts, { index, rounds }) {
    const lock = subject instanceof Int32Array ? latchIn(subject) : subject;
    const total = counts.length - 1;
    for (let isOver = false; !isOver;) {
      const guard = method.endsWith("Sync") ? lock[method]() : await lock[method]();
      const before = counts[total];
      for (const end = performance.now() + 0.1; performance.now() < end;);
      counts[index]++;
      counts[total] = before + 1;
      isOver = counts.every((count) => count >= rounds);
      guard.release();
    }
  },
});
