import { ExclusiveLock } from "./exclusive_lock.ts";
import { poll } from "./internal/wait/park.ts";
import { pollSync } from "./internal/wait/park_sync.ts";
import { attach, register } from "./internal/shared/shared.ts";

/**
 * A lock for very short holds. Waiters spin, then yield for ever longer, and are never woken: it
 * has no queue and promises no order. Its methods are those of {@linkcode ExclusiveLock}.
 *
 * @example
 * ```ts
 * import { SpinLock } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const lock = new SpinLock();
 * const totals = new Float64Array(new SharedArrayBuffer(8));
 * assertEquals(lock.runSync(() => totals[0] += 1.5), 1.5);
 * ```
 */
export class SpinLock extends ExclusiveLock {
  static {
    register(this, "SpinLock", import.meta.url);
  }

  /** Creates it unlocked. */
  constructor() {
    super({ wait: poll, waitSync: pollSync });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): SpinLock {
    return attach(SpinLock, data);
  }
}
