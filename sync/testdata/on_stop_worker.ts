import { expose, type ManualResetEventSlim, type SemaphoreSlim } from "../mod.ts";

let cleanUp: () => unknown;

expose({
  /**
   * Has `onStop` release `entered`, wait for `gate` in both ways, and then throw `error`, if any.
   */
  plan(entered: SemaphoreSlim, gate: SemaphoreSlim, error?: Error): void {
    cleanUp = async () => {
      entered.release();
      await gate.acquire();
      entered.release();
      gate.acquireSync();
      if (error !== undefined) throw error;
    };
  },
  wait: (event: ManualResetEventSlim) => event.wait(),
}, { onStop: () => cleanUp() });
