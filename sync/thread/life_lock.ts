// A Web Worker's end raises no event, but it releases the worker's Web Locks. So a worker holds one
// for life, and its spawner waits for it.

import { INSTANCE } from "../internal/shared/unique.ts";
import { startTimer } from "../internal/wait/timer.ts";
import { prefersNode, scope } from "./runtime.ts";

/** Milliseconds between looks at a lock that is no longer waited for. */
const POLL_INTERVAL = 50;

/** Takes the lock and returns its name, unless the runtime reports ends reliably. */
export function holdLifeLock(): Promise<string | undefined> {
  const locks = prefersNode ? undefined : scope.navigator?.locks;
  if (locks === undefined) return Promise.resolve(undefined);
  const name = `interlock:${INSTANCE}`;
  return new Promise((resolve) => {
    locks.request(name, {}, () => new Promise(() => resolve(name))).catch(() => resolve(undefined));
  });
}

/** A spawner's wait for a life lock. */
export interface LifeLockWatch {
  /** Polls from now on, since a pending request keeps the process alive. */
  unref(): void;
}

/** Calls `onDeath`, once, when the thread that took this lock is dead. */
export function watchLifeLock(name: string, onDeath: () => void): LifeLockWatch {
  const locks = scope.navigator!.locks!;
  const controller = new AbortController();
  const poll = async (): Promise<void> => {
    if (await locks.request(name, { ifAvailable: true }, (lock) => lock !== null)) onDeath();
    else startTimer(POLL_INTERVAL, poll, { keepAlive: false });
  };
  locks.request(name, { signal: controller.signal }, () => {}).then(onDeath, poll);
  return { unref: () => controller.abort() };
}
