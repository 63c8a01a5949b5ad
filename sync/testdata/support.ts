import { spawnMany } from "../../testing/support.ts";
import { HELD, self } from "../internal/shared/thread_registry.ts";

export const WORKER = new URL("./primitives_worker.ts", import.meta.url);

/** More threads than cores, on most machines that run tests. */
export const CROWD = 6;

/** Runs `job` on a crowd of threads, half of which are to block, and returns the results. */
export async function inCrowd(job, lead = () => {}) {
  await using threads = await spawnMany(WORKER, CROWD);
  const jobs = threads.map(({ call }, index) => job(call, { index, sync: index % 2 === 0 }));
  const [results] = await Promise.all([Promise.all(jobs), lead()]);
  return results;
}

/** Whether `promise` is still pending after a wait of the same kind would have been served. */
export async function isPending(promise) {
  const pending = Symbol();
  const later = new Promise((resolve) => setTimeout(resolve, 10, pending));
  return await Promise.race([promise, later]) === pending;
}

/** Has a thread end itself, holding whatever it holds, and waits until that is known. */
export async function die(thread) {
  await Promise.allSettled([thread.call.close(), thread.exited]);
}

/** Calls `fn` as if on the `n`th of many other threads. */
export function asThread(n, fn) {
  const real = { ...self };
  const id = (real.id + 2 ** 27 + n) % 2 ** 28;
  Object.assign(self, { id, mark: id << 2 | HELD });
  try {
    return fn();
  } finally {
    Object.assign(self, real);
  }
}
