import { Guard } from "./guard.ts";
import { assertInteger, MAX_INT32 } from "./internal/check.ts";
import { ALTERNATIVE, type Alternative } from "./internal/wait/alternative.ts";
import { park } from "./internal/wait/park.ts";
import { parkSync } from "./internal/wait/park_sync.ts";
import { Permits, PERMITS_WORDS } from "./internal/lock/permits.ts";
import { attach, register, settingsOf, Shared, STATE } from "./internal/shared/shared.ts";
import { checkWaitSync, type Wait } from "./internal/wait/wait.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";
import { releaseOverdue } from "./internal/wait/overdue.ts";

/**
 * A count of permits, which limits how many tasks do something at once. It has no owner: any thread
 * may release, and a permit that a dead thread took is not given back.
 *
 * @example
 * ```ts
 * import { SemaphoreSlim } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const connections = new SemaphoreSlim(4, 4);
 * {
 *   using _permit = await connections.acquire({ timeout: 1000 });
 *   assertEquals(connections.currentCount, 3);
 * }
 * assertEquals(connections.currentCount, 4);
 * ```
 */
export class SemaphoreSlim extends Shared {
  static {
    register(this, "SemaphoreSlim", import.meta.url);
  }

  readonly #permits = new Permits(this, settingsOf(this));
  readonly #wait: Wait<true> = {
    name: "SemaphoreSlim.wait",
    futex: this.#permits,
    attempt: (contender) => this.#permits.tryTake(contender) || undefined,
    undo: () => this.#permits.tryRelease(1) !== undefined,
  };
  readonly #acquire: Wait<Guard> = {
    name: "SemaphoreSlim.acquire",
    futex: this.#permits,
    attempt: (contender) => {
      // The guard comes first, since making it could overflow the stack.
      const guard = new Guard(this.#permits);
      return this.#permits.tryTake(contender) ? guard : undefined;
    },
    undo: () => this.#permits.tryRelease(1) !== undefined,
  };

  /** Creates it with `initial` permits, of at most `max`. */
  constructor(initial: number, max: number = MAX_INT32) {
    super(() => {
      assertInteger(max, "max", [1]);
      assertInteger(initial, "initial", [0, max]);
      return { words: PERMITS_WORDS, initial: [initial << 1], settings: max };
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): SemaphoreSlim {
    return attach(SemaphoreSlim, data);
  }

  /** The permits that are free at this moment. */
  get currentCount(): number {
    releaseOverdue();
    return this.#permits.count;
  }

  /** Waits for a permit, and takes it. */
  async wait(options?: WaitOptionsOrSignal): Promise<void> {
    await park(this.#wait, options);
  }

  /** Blocks for a permit, and takes it. */
  waitSync(options?: WaitOptionsOrSignal): void {
    checkWaitSync(this.#wait.name, options);
    if (!this.#permits.tryQuickly()) parkSync(this.#wait, options);
  }

  /** Takes a permit if one is free. */
  tryWait(): boolean {
    releaseOverdue();
    return this.#permits.tryTake();
  }

  /** As `wait`, with a guard that returns the permit. */
  async acquire(options?: WaitOptionsOrSignal): Promise<Guard> {
    // The same number of steps as `wait`, so that the two keep their order.
    return await park(this.#acquire, options);
  }

  /** As `waitSync`, with a guard that returns the permit. */
  acquireSync(options?: WaitOptionsOrSignal): Guard {
    checkWaitSync(this.#acquire.name, options);
    const guard = new Guard(this.#permits);
    return this.#permits.tryQuickly() ? guard : parkSync(this.#acquire, options);
  }

  /** As `tryWait`, with a guard that returns the permit. */
  tryAcquire(): Guard | undefined {
    releaseOverdue();
    return this.#acquire.attempt();
  }

  /** Adds permits, and returns the previous count. Past `max` it throws and adds none. */
  release(count = 1): number {
    if (count !== 1) assertInteger(count, "count", [1]);
    return this.#permits.release(count);
  }

  /** Its part in a call of `waitAny`. */
  [ALTERNATIVE](): Alternative {
    return this.#wait;
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { currentCount: this.currentCount };
  }
}
