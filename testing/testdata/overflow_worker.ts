import { ConcurrentDictionary } from "@interlock/collections";
import { expose, Mutex, ReaderWriterLock } from "@interlock/sync";
import { subjects } from "./overflow_cases.ts";
import { callBelow, stackWords } from "./stack_room.ts";

/** About 100 KB. Counted in frames, it would shrink when the engine optimises their function. */
const WORDS_LEFT = 12_800;

/** Recurses until the stack runs out, and returns the name of the error. */
function overflow(step) {
  const walk = (n) => step(n, () => walk(n + 1));
  try {
    callBelow(stackWords() - WORDS_LEFT, () => walk(0));
  } catch (error) {
    return (error.error ?? error).name;
  }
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
