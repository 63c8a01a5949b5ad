// What tests across the modules have in common.

import { spawn, type Thread } from "@interlock/sync";
import { assertEquals, assertRejects } from "@std/assert";
import { delay } from "@std/async/delay";

/** Waits until `condition` holds, and fails after a generous deadline. */
export async function until(condition: () => unknown): Promise<void> {
  const deadline = performance.now() + 60_000;
  while (!await condition()) {
    if (performance.now() > deadline) throw new Error(`Never came true: ${condition}`);
    await delay(1);
  }
}

/** Spawns `count` threads, which `await using` stops together. */
export async function spawnMany<Api>(
  entry: URL,
  count: number,
): Promise<Thread<Api>[] & AsyncDisposable> {
  const threads = await Promise.all(Array.from({ length: count }, () => spawn<Api>(entry)));
  return Object.assign(threads, {
    async [Symbol.asyncDispose](): Promise<void> {
      await Promise.all(threads.map((thread) => thread.stop({ timeout: 60_000 })));
    },
  });
}

/** Asserts that `promise` rejects with an error of this name, and returns that error. */
export async function rejectsWith(name: string, promise: Promise<unknown>): Promise<Error> {
  const error = await assertRejects(() => promise) as Error;
  assertEquals(error.name, name, String(error));
  return error;
}

/** Zeroed words in shared memory. */
export function sharedWords(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * 4));
}

async function spyOnAtomics(
  fn: () => unknown,
  onCall: (name: string, args: unknown[]) => void,
): Promise<void> {
  const atomics = Atomics as unknown as Record<string, (...args: unknown[]) => unknown>;
  const originals = Object.getOwnPropertyNames(Atomics).map((name) =>
    [name, atomics[name]] as const
  );
  for (const [name, original] of originals) {
    atomics[name] = (...args) => (onCall(name, args), original(...args));
  }
  try {
    await fn();
  } finally {
    for (const [name, original] of originals) atomics[name] = original;
  }
}

/** Runs `fn`, and returns the arguments of each `Atomics` call that this thread made meanwhile. */
export async function atomicCalls(fn: () => unknown): Promise<[string, ...unknown[]][]> {
  const calls: [string, ...unknown[]][] = [];
  await spyOnAtomics(fn, (name, args) => calls.push([name, ...args]));
  return calls;
}

/** As {@linkcode atomicCalls}, when there are many and only their number matters. */
export async function countAtomicCalls(fn: () => unknown): Promise<number> {
  let count = 0;
  await spyOnAtomics(fn, () => count++);
  return count;
}
