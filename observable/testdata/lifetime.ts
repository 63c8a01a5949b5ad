import { delay } from "@std/async/delay";

/** A weak reference is not cleared in the task that used it, and finalizers run in a later one. */
export async function collectGarbage() {
  await delay(0);
  globalThis.gc();
  await delay(0);
}

/** Runs `work` while each look at the clock finds it a minute later, so unread views are suspended. */
export function withRacingClock(work) {
  const { now } = Date;
  let time = now();
  Date.now = () => time += 60_000;
  try {
    return work();
  } finally {
    Date.now = now;
  }
}
