// A Web Worker's end raises no event, but it releases the worker's Web Locks. So a worker holds one
// for life, and its spawner waits for it.

import { INSTANCE } from "../internal/shared/unique.ts";
import { prefersNode, scope } from "./runtime.ts";

/** Takes the lock and returns its name, unless the runtime reports ends reliably. */
export function holdLifeLock(): Promise<string | undefined> {
  const locks = prefersNode ? undefined : scope.navigator?.locks;
  if (locks === undefined) return Promise.resolve(undefined);
  const name = `interlock:${INSTANCE}`;
  return new Promise((resolve) => {
    locks.request(name, () => new Promise(() => resolve(name))).catch(() => resolve(undefined));
  });
}

/** Resolves once the thread that took this lock is dead. */
export async function lifeLockReleased(name: string): Promise<void> {
  await scope.navigator!.locks!.request(name, () => {});
}
