// Runs a factory once across all threads.
//
// The first caller leaves a claim, which names its thread, in the place of the value. The others
// sleep until the claim goes, or take it over if that thread is dead. Where values and claims are
// stored is up to each Computation.

import { AbandonedError, DeadlockError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  type Contender,
  context,
  type Futex,
  isDead,
  overdue,
  park,
  parkSync,
  refusePromise,
  releaseOverdue,
  self,
  StackOverflow,
  startTimer,
  terminating,
  type Wait,
  WATCHDOG_INTERVAL,
} from "@interlock/sync/internal";

/** What an attempt returns instead of a value, when it has made the claim. */
export const CLAIMED: unique symbol = Symbol("claimed");

/** Decides, for one call, what to do about a claim that it finds. */
export interface Claimant {
  /** False if the claim's thread is dead. Throws `DeadlockError` if the wait could never end. */
  mustWaitFor(thread: number): boolean;
}

/** One call's access to a value that is computed once. */
export interface Computation<V> {
  /** The promise form, for error messages. */
  readonly name: string;
  /** Woken when a claim goes. */
  readonly futex: Futex;
  /** Tells this value from the others that have the same futex. */
  readonly group: string;
  /** After `CLAIMED`, an old value that serves until the new one is stored. */
  readonly stale?: V;
  /** Returns the value, or makes the claim, or returns `undefined` if the call must wait. */
  attempt(claimant: Claimant, contender?: Contender): V | typeof CLAIMED | undefined;
  /** Waits, without blocking, for any long hold that `store` or `withdraw` would block behind. */
  awaitAccess?(): Promise<unknown>;
  /** Replaces the claim with the value, if the claim is still there. Returns the call's result. */
  store(value: V): V;
  /** Removes the claim, if it is still there. */
  withdraw(): void;
  /** Gets the error of a factory that was to replace `stale`. */
  onRefreshError?(error: unknown): void;
}

/** The computation whose promise factory is running now, and has not yet reached an `await`. */
let starting: Computation<unknown> | undefined;
let reentrantCalls = 0;

/** One call: its wait for the value or the claim, and then the end of that claim. */
class Call<V> implements Wait<V | typeof CLAIMED>, Claimant {
  readonly name: string;
  readonly #computation: Computation<V>;
  readonly #isBlocking: boolean;
  /**
   * Set if the call comes from the factory of the value that it asks for. It must be tried at once,
   * and so it has this group to itself, and does not queue behind the value's waiters.
   */
  readonly #reentry: number | undefined;
  #hasClaim = false;

  constructor(computation: Computation<V>, { isBlocking }: { isBlocking: boolean }) {
    this.name = computation.name;
    this.#computation = computation;
    this.#isBlocking = isBlocking;
    const isReentrant = starting !== undefined && starting.futex.key === computation.futex.key &&
      starting.group === computation.group;
    this.#reentry = isReentrant ? reentrantCalls++ : undefined;
  }

  get futex(): Futex {
    return this.#computation.futex;
  }

  get group(): string | number {
    return this.#reentry ?? this.#computation.group;
  }

  attempt(contender?: Contender): V | typeof CLAIMED | undefined {
    try {
      const found = this.#computation.attempt(this, contender);
      this.#hasClaim = found === CLAIMED;
      return found;
    } catch (error) {
      // It may have come just after the claim.
      if (error instanceof StackOverflow) this.#hasClaim = true;
      throw error;
    }
  }

  mustWaitFor(thread: number): boolean {
    if (thread !== self.id) return !isDead(thread);
    if (!this.#isBlocking && this.#reentry === undefined) return true;
    const method = this.#isBlocking ? `${this.name}Sync` : this.name;
    throw new DeadlockError(`Cannot call ${method}: this thread is computing that value`);
  }

  /** Runs the factory, stores its result, and ends the call. */
  async compute(factory: () => V | PromiseLike<V>): Promise<V> {
    try {
      let value: V;
      try {
        value = await this.#start(factory);
      } finally {
        // Deno lets a killed thread run on, perhaps for ever. A write gives up on its latch in time.
        if (terminating.size === 0) await this.#computation.awaitAccess?.();
      }
      return this.store(value);
    } finally {
      this.endSoon();
    }
  }

  store(value: V): V {
    const result = this.#computation.store(value);
    this.#hasClaim = false;
    return result;
  }

  /** Ends the call. A claim that led to no value passes to the next caller. */
  end(): void {
    try {
      if (this.#hasClaim) this.#computation.withdraw();
      this.#hasClaim = false;
    } catch (error) {
      if (!(error instanceof AbandonedError)) throw error;
      // A thread that this one killed holds a latch until its end is seen, so try again then.
      if (terminating.size > 0) {
        startTimer(WATCHDOG_INTERVAL, () => this.end(), { keepAlive: false });
      }
    }
  }

  /** Blocks for the value, or claims and computes it. */
  computeSync(factory: () => V, options: WaitOptionsOrSignal | undefined): V {
    const computation = this.#computation;
    try {
      const found = parkSync(this, options);
      if (found !== CLAIMED) return found;
      try {
        return this.store(refusePromise(factory(), `${this.name}Sync`));
      } catch (error) {
        if (computation.stale === undefined) throw error;
        computation.onRefreshError?.(error);
        return computation.stale;
      }
    } finally {
      this.end();
    }
  }

  /** As `end`, for a promise form, which tries again on an empty stack if that overflows. */
  endSoon(): void {
    try {
      this.end();
    } catch (error) {
      queueMicrotask(() => this.end());
      throw error;
    }
  }

  /** As `end`, when that is overdue. It may be amid a transaction on other collections. */
  release(): void {
    if (context.transaction === undefined) this.end();
    else queueMicrotask(() => this.end());
  }

  #start(factory: () => V | PromiseLike<V>): V | PromiseLike<V> {
    starting = this.#computation;
    try {
      return factory();
    } finally {
      starting = undefined;
    }
  }
}

/**
 * Returns the stored value, or waits for it, or computes it. A failure is not kept. A stale value is
 * returned at once, and the factory goes on in the background.
 */
export async function computeOnce<V>(
  computation: Computation<V>,
  factory: () => V | PromiseLike<V>,
  options: WaitOptionsOrSignal | undefined,
): Promise<V> {
  const call = new Call(computation, { isBlocking: false });
  let found: V | typeof CLAIMED;
  try {
    found = await park(call, options);
  } catch (error) {
    call.endSoon();
    throw error;
  }
  if (found !== CLAIMED) return found as V;
  const { stale } = computation;
  if (stale === undefined) return await call.compute(factory);
  call.compute(factory).catch((error) => computation.onRefreshError?.(error));
  return stale;
}

/** The blocking form of {@linkcode computeOnce}. It returns a stale value if the factory fails. */
export function computeOnceSync<V>(
  computation: Computation<V>,
  factory: () => V,
  options: WaitOptionsOrSignal | undefined,
): V {
  const call = new Call(computation, { isBlocking: true });
  try {
    return call.computeSync(factory, options);
  } catch (error) {
    // A factory that recurses may have left no stack for the withdrawal.
    if ((error as Error | undefined)?.constructor === StackOverflow) {
      overdue[overdue.length] = call;
      Promise.resolve().then(releaseOverdue);
    }
    throw error;
  }
}
