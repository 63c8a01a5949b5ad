// Ways for a thread to start and to end, as a Web Worker or as one of `node:worker_threads`.

import process from "node:process";
import { type AtomicInt32, expose, type Mutex } from "../mod.ts";

const ENDINGS = {
  "process.exit": () => process.exit(1),
  "Deno.exit": () => Deno.exit(1),
  "close": () => globalThis.close(),
  "throw": () => setTimeout(() => JSON.parse("")),
  "reject": () => void Promise.reject(new Error("stray")),
};

expose({
  double: (n: number): number => n * 2,

  /**
   * Ends with `mutex` held. Word 0 counts what runs later, and word 1 what an exit listener saw.
   */
  end(how: keyof typeof ENDINGS, mutex: Mutex, words: Int32Array): void {
    mutex.lockSync();
    process.on("exit", () => words[1] = mutex.recover() ? -1 : 1);
    ENDINGS[how]();
    words[0] = 1;
  },

  /** Ends while callbacks are due that would use `counter` and end the thread again. */
  endBeforeCallbacks(how: keyof typeof ENDINGS, counter: AtomicInt32): void {
    for (const schedule of [setImmediate, process.nextTick, queueMicrotask, setTimeout]) {
      schedule(() => counter.increment());
      schedule(ENDINGS[how]);
    }
    ENDINGS[how]();
  },

  /** Sets word 0, and holds `mutex` until word 1 is set. */
  hold(mutex: Mutex, words: Int32Array): void {
    mutex.lockSync();
    Atomics.store(words, 0, 1);
    while (Atomics.load(words, 1) === 0);
  },

  /** Resolves once a listener of the worker's own has had the error. */
  handle(how: "throw" | "reject", event: string): Promise<void> {
    return new Promise((resolve) => {
      const done = (): unknown => setTimeout(resolve, 10);
      if (/[A-Z]/.test(event)) process.once(event, done);
      else addEventListener(event, (event) => (event.preventDefault(), done()), { once: true });
      ENDINGS[how]();
    });
  },
});
