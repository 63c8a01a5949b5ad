import type { AutoResetEvent } from "./auto_reset_event.ts";
import type { CountdownEvent } from "./countdown_event.ts";
import { describe } from "./internal/check.ts";
import { ALTERNATIVE, type Alternative } from "./internal/wait/alternative.ts";
import type { Futex } from "./internal/wait/futex.ts";
import { type AsyncWait, park } from "./internal/wait/park.ts";
import { pollSync } from "./internal/wait/park_sync.ts";
import { checkWait } from "./internal/wait/wait.ts";
import type { ManualResetEventSlim } from "./manual_reset_event_slim.ts";
import type { SemaphoreSlim } from "./semaphore_slim.ts";
import type { WaitOptionsOrSignal } from "./wait_options.ts";

/**
 * What {@linkcode waitAny} can wait on.
 *
 * @internal
 */
export type Waitable = SemaphoreSlim | ManualResetEventSlim | AutoResetEvent | CountdownEvent;

const NAME = "waitAny";

function assertWaitables(list: readonly Waitable[]): void {
  if (!Array.isArray(list)) {
    throw new TypeError(`Cannot wait on ${describe(list)}: it must be an array`);
  }
  if (list.length === 0) throw new RangeError("Cannot wait on the list: it is empty");
  for (const [index, item] of list.entries()) {
    if (item?.[ALTERNATIVE] !== undefined) continue;
    throw new TypeError(
      `Cannot wait on ${describe(item)} at index ${index}: it must be a SemaphoreSlim, ` +
        "ManualResetEventSlim, AutoResetEvent or CountdownEvent",
    );
  }
}

/** One call. Its result is the index of the alternative that let it through. */
class AnyWait implements AsyncWait<number> {
  readonly name = NAME;
  readonly futex: Futex[];
  readonly group: string;
  hasPassed = false;
  /** By index. An object that is listed again is left out, since the lowest index wins. */
  readonly #alternatives = new Map<number, Alternative>();

  constructor(list: readonly Waitable[]) {
    assertWaitables(list);
    const ids = new Set<string>();
    for (const [index, item] of list.entries()) {
      if (!ids.has(item.handle.id)) this.#alternatives.set(index, item[ALTERNATIVE]());
      ids.add(item.handle.id);
    }
    this.futex = [...this.#alternatives.values()].map(({ futex }) => futex);
    this.group = [...ids].join();
  }

  attempt(): number | undefined {
    for (const [index, alternative] of this.#alternatives) {
      if (alternative.attempt() === undefined) continue;
      this.hasPassed = true;
      this.leave();
      return index;
    }
    this.enter();
  }

  undo(index: number): boolean {
    return this.#alternatives.get(index)!.undo?.(true) ?? false;
  }

  enter(): void {
    for (const alternative of this.#alternatives.values()) alternative.enter?.();
  }

  leave(): void {
    for (const alternative of this.#alternatives.values()) alternative.leave?.();
  }
}

/**
 * Waits until one of the objects lets this call through, and returns its index: the lowest, if
 * several could. It takes from that one alone, whereas a race of their own waits takes from all.
 *
 * @example
 * ```ts
 * import { ManualResetEventSlim, SemaphoreSlim, waitAny } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const [shutdown, jobs] = [new ManualResetEventSlim(), new SemaphoreSlim(2)];
 * assertEquals(await waitAny([shutdown, jobs]), 1);
 * shutdown.set();
 * assertEquals([await waitAny([shutdown, jobs]), jobs.currentCount], [0, 1]);
 * ```
 */
export async function waitAny(
  list: readonly Waitable[],
  options?: WaitOptionsOrSignal,
): Promise<number> {
  const wait = new AnyWait(list);
  checkWait(NAME, options);
  try {
    const passing = park(wait, options);
    // Behind another call it has made no attempt yet, but a `set` must already find it waiting.
    if (!wait.hasPassed) wait.enter();
    return await passing;
  } finally {
    wait.leave();
  }
}

/**
 * The blocking form of {@linkcode waitAny}. It polls, since a thread can sleep on only one word.
 */
export function waitAnySync(list: readonly Waitable[], options?: WaitOptionsOrSignal): number {
  const wait = new AnyWait(list);
  try {
    return pollSync(wait, options);
  } finally {
    wait.leave();
  }
}
