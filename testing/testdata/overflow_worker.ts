import { ConcurrentDictionary } from "@interlock/collections";
import { expose, Mutex, ReaderWriterLock } from "@interlock/sync";
import { subjects } from "./overflow_cases.ts";

/** Recurses until the stack runs out, from where about 100 KB of it are left. */
function overflow(step) {
  const walk = (n) => step(n, () => walk(n + 1));
  let framesLeft = -1, error;
  (function descend() {
    try {
      descend();
    } catch {
      framesLeft = 1000;
    }
    if (framesLeft-- !== 0) return;
    try {
      walk(0);
    } catch (caught) {
      error = caught;
    }
  })();
  return (error.error ?? error).name;
}

export const api = expose({
  read: (name, objects) => objects.map(subjects[name].read),

  /** Nothing is released before the overflow, so in a new worker no release has been compiled yet. */
  recurse() {
    const mutexes = [], lock = new ReaderWriterLock(), memo = new ConcurrentDictionary();
    let depth = 0;
    const error = overflow((n, deeper) => {
      depth = n;
      using _guard = lock.readSync();
      mutexes[n] = new Mutex();
      return mutexes[n].runSync(() => memo.getOrComputeSync(n, deeper));
    });
    const keys = Array.from({ length: depth + 1 }, (_, n) => n);
    return {
      error,
      depth,
      readers: lock.currentReadCount,
      locked: mutexes.filter((mutex) => mutex.isLocked).length,
      computed: keys.filter((key) => memo.getOrComputeSync(key, () => true)).length,
    };
  },
});
