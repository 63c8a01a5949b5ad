// The one timer that runs while this thread's event loop waits for anything in shared memory. A
// thread may die between a change and its wake-up, so after each death every queue tries again.

import { wakeAllQueues } from "./wait_queue.ts";
import { deaths } from "../shared/thread_registry.ts";
import { realClearTimeout, realSetInterval } from "./timer.ts";
import { WATCHDOG_INTERVAL } from "./wait.ts";

/** A browser's timer is a number, and there nothing needs keeping alive. */
type Timer = ReturnType<typeof setInterval> & { ref?(): void; unref?(): void };

let timer: Timer | undefined;
let members = 0;
let keepers = 0;
let knownDeaths = 0;

function checkDeaths(): void {
  const known = knownDeaths;
  knownDeaths = deaths();
  if (knownDeaths !== known) wakeAllQueues();
}

/**
 * Keeps the watchdog going until the function that it returns is called, once. With `keepAlive`
 * that also keeps the process alive, as `waitAsync` does not.
 */
export function joinWatchdog({ keepAlive }: { keepAlive: boolean }): () => void {
  function count(by: 1 | -1): void {
    members += by;
    if (keepAlive) keepers += by;
    timer ??= realSetInterval(checkDeaths, WATCHDOG_INTERVAL) as Timer;
    timer[keepers > 0 ? "ref" : "unref"]?.();
    if (members > 0) return;
    realClearTimeout(timer);
    timer = undefined;
  }
  count(1);
  return () => count(-1);
}
