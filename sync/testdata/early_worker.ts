// Takes a lock and spawns a thread before it calls `expose`.

import { expose, Mutex, spawn } from "../mod.ts";

const mutex = new Mutex();
mutex.lockSync();
const helper = await spawn(new URL("./thread_worker.ts", import.meta.url));

expose({
  mutex: (): Mutex => mutex,
  relock: (): unknown => mutex.lockSync(),
  helper: (name: string, ...args: unknown[]): Promise<unknown> => helper.call[name](...args),
  close: (): void => self.close(),
});
