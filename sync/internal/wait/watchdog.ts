// The one timer that runs while this thread's event loop waits for anything in shared memory. A
// thread may die between a change and its wake-up, so after each death every line tries again.

import { wakeAllLines } from "./wait_queue.ts";
import { deaths } from "../shared/thread_registry.ts";
import { PATROL } from "./wait.ts";

/** A browser's timer is a number, and there nothing needs keeping alive. */
type Timer = ReturnType<typeof setInterval> & { ref?(): void; unref?(): void };

let timer: Timer | undefined;
let members = 0;
let keepers = 0;
let knownDeaths = 0;

function look(): void {
  const known = knownDeaths;
  knownDeaths = deaths();
  if (knownDeaths !== known) wakeAllLines();
}

function count(by: 1 | -1, keepAlive: boolean): void {
  members += by;
  if (keepAlive) keepers += by;
  if (members === 0) return timer = void clearInterval(timer);
  timer ??= setInterval(look, PATROL) as Timer;
  if (keepers > 0) timer.ref?.();
  else timer.unref?.();
}

/**
 * Keeps the patrol going until the function that it gives is called, once. With `keepAlive` that
 * also keeps the process alive, as `waitAsync` does not.
 */
export function joinPatrol({ keepAlive }: { keepAlive: boolean }): () => void {
  count(1, keepAlive);
  return () => count(-1, keepAlive);
}
