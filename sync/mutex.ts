import { ExclusiveLock } from "./exclusive_lock.ts";
import { park } from "./internal/wait/park.ts";
import { parkSync } from "./internal/wait/park_sync.ts";
import { attach, register } from "./internal/shared/shared.ts";

/**
 * A lock that one guard holds at a time. Waiters spin briefly and then sleep until it is released,
 * and one that keeps losing soon goes next. Its methods are those of {@linkcode ExclusiveLock}.
 *
 * @example
 * ```ts
 * import { Mutex } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const mutex = new Mutex();
 * assertEquals(await mutex.run(() => mutex.isLocked), true);
 * assertEquals(mutex.isLocked, false);
 * ```
 */
export class Mutex extends ExclusiveLock {
  static {
    register(this, "Mutex", import.meta.url);
  }

  /** Creates it unlocked. */
  constructor() {
    super({ wait: park, waitSync: parkSync });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): Mutex {
    return attach(Mutex, data);
  }
}
