import { sharedNow, startTimer, timedOut } from "@interlock/sync/internal";
import type { StepSettings } from "../../stages/step_settings.ts";
import type { Entry } from "../../stages/step_stage.ts";
import type { JobHandle } from "../job_handle.ts";
import { RESULT, type SlotRing } from "../slot_ring.ts";

/** What the retries need of their stage. */
export interface RetriedStage {
  readonly settings: StepSettings;
  entryAt(slot: number): Entry;
  /** The entry's last try has failed. */
  giveUp(entry: Entry, error: unknown): void;
}

/**
 * Decides what follows a try that threw, timed out or lost its worker. Between two tries this thread
 * holds the item's permit, so the item keeps its place in `concurrency`.
 */
export class Retries {
  readonly #handle: JobHandle;
  readonly #ring: SlotRing;
  readonly #stage: RetriedStage;
  readonly #timers = new Set<() => void>();
  #cancelWatch: (() => void) | undefined;

  constructor(handle: JobHandle, ring: SlotRing, stage: RetriedStage) {
    this.#handle = handle;
    this.#ring = ring;
    this.#stage = stage;
  }

  /** Takes a failed try whose worker will touch neither the slot nor the permit again. */
  failTry(entry: Entry, error: unknown): void {
    const { permits, state } = this.#handle.job;
    const permit = this.#ring.markOf(entry.slot);
    permits.takeOver(permit);
    // A dead worker may have left it half assigned, or so large that no other item would start.
    this.#ring.free(entry.slot, RESULT);
    let delay: number;
    try {
      delay = this.#delayAfter(entry, error);
    } catch (last) {
      permits.release(permit);
      state.events.notify();
      return this.#stage.giveUp(entry, last);
    }
    const retry = (): void => {
      permits.offerRetry(permit, entry.slot);
      state.events.notify();
    };
    if (delay === 0) return retry();
    const cancel = startTimer(delay, () => {
      this.#timers.delete(cancel);
      retry();
    });
    this.#timers.add(cancel);
  }

  /** Makes sure that tries which pass their deadline will be failed, while any item is unfinished. */
  watchDeadlines(hasUnfinished: () => boolean): void {
    const { timeout } = this.#stage.settings;
    if (timeout === Infinity || this.#cancelWatch !== undefined) return;
    const look = (): void => {
      // A try that starts from now on has at least this long.
      const next = Math.min(sharedNow() + timeout, this.#failOverdueTries());
      const isNeeded = this.#handle.isActive && hasUnfinished();
      this.#cancelWatch = isNeeded ? startTimer(next - sharedNow(), look) : undefined;
    };
    look();
  }

  close(): void {
    this.#cancelWatch?.();
    for (const cancel of this.#timers) cancel();
  }

  /** Returns the milliseconds until the next try, or throws what the item fails with. */
  #delayAfter(entry: Entry, error: unknown): number {
    const { retries, retryDelay } = this.#stage.settings;
    if (++entry.failures > retries) throw error;
    return retryDelay?.(entry.failures) ?? 0;
  }

  /** Returns the earliest deadline that has not passed. */
  #failOverdueTries(): number {
    const { permits } = this.#handle.job;
    const { name, timeout } = this.#stage.settings;
    const now = sharedNow();
    let next = Infinity;
    for (let permit = 0; permit < permits.count; permit++) {
      const running = permits.tryOf(permit);
      if (running === undefined) continue;
      if (running.deadline > now) next = Math.min(next, running.deadline);
      else if (permits.endTry(running)) {
        this.#handle.watchOverdue(running.id, permits.workerOf(permit));
        this.failTry(this.#stage.entryAt(permits.ticketOf(permit)), timedOut(name, timeout));
      }
    }
    return next;
  }
}
