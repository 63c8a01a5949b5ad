// Eventual fairness, for the latch, the mutex and the semaphore.
//
// A running thread may take a free lock ahead of those who wait, because that is much faster than
// waking one. A waiter that still loses after STARVATION_TIME is starving, and reserves the lock.
// The next release leaves it free but reserved, and then only a starving waiter or a try form takes
// it, which ends the reservation. Other starving waiters reserve it again when they lose.
//
// Nothing is handed over. Whoever a reservation turns away is starving in turn after
// STARVATION_TIME, so a waiter that is dead or busy delays the others once, and only that long.

/** The milliseconds after which a waiter goes next, and so also the lease of a reservation. */
export const STARVATION_TIME = 0.5;

/**
 * A lock that a starving waiter can reserve.
 *
 * @internal
 */
export interface Reservable {
  /** Keeps newcomers from taking it once it is free. */
  reserve(): void;
  /** Ends any reservation, and wakes the waiters, so that one who starves can make its own. */
  withdraw(): void;
}

/**
 * Calls `retry` once an obstacle may be gone, never at once. Returns the function that cancels
 * that.
 *
 * @internal
 */
export type Obstacle = (retry: () => void) => () => void;

/**
 * One waiting call, as the locks that it tries see it.
 *
 * @internal
 */
export class Contender {
  /**
   * The last try failed for a reason that its own futex will not announce: a reservation, or a busy
   * latch. So it does not count against a time-out, and is followed by a pause instead of a sleep.
   */
  isDeferred = false;
  /** Set with `isDeferred` by a busy latch. */
  obstacle: Obstacle | undefined;
  #starvesAt: number | undefined;
  #reserved: Reservable | undefined;

  /** `starvesAt` is a time on `performance`'s clock; by default, shortly after its first loss. */
  constructor(readonly form: "blocking" | "promise" | "last try", starvesAt?: number) {
    this.#starvesAt = starvesAt;
  }

  /** Whether it may take a lock that is free but reserved. If not, it is deferred. */
  mayTakeReserved(): boolean {
    this.isDeferred = !this.#isStarving();
    return !this.isDeferred;
  }

  /** Notes that `lock` was held, and reserves it if this call is starving. */
  lose(lock: Reservable): void {
    if (!this.#isStarving()) return;
    if (lock !== this.#reserved) this.withdraw();
    this.#reserved = lock;
    lock.reserve();
  }

  /** Notes that it has taken `lock`, which ended any reservation of that. */
  win(lock: Reservable): void {
    if (lock === this.#reserved) this.#reserved = undefined;
  }

  /** Makes it starving whatever the clock says, which fake timers may have stopped. */
  starve(): void {
    this.#starvesAt = -Infinity;
  }

  /** Ends its reservation, if it has one. */
  withdraw(): void {
    this.#reserved?.withdraw();
    this.#reserved = undefined;
  }

  #isStarving(): boolean {
    const now = performance.now();
    return now >= (this.#starvesAt ??= now + STARVATION_TIME);
  }
}

/** Stands for every promise form on its first try, which has not waited and so never starves. */
export const newcomer: Contender = /* @__PURE__ */ new Contender("promise", Infinity);

/** Thrown through an attempt by a busy latch, and caught by the promise form that made it. */
export const RESTART: unique symbol = /* @__PURE__ */ Symbol("restart");
