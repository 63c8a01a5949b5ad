import { DeadlockError } from "./errors.ts";
import { assertFunction, assertInteger, isThenable, refusePromise } from "./internal/check.ts";
import { yieldIfDue } from "./internal/wait/event_loop.ts";
import { park } from "./internal/wait/park.ts";
import { block, parkSync } from "./internal/wait/park_sync.ts";
import { type Arrival, BarrierState, phaseFailed, type Role } from "./internal/barrier_state.ts";
import { attach, register, Shared, STATE } from "./internal/shared/shared.ts";
import { checkWait, checkWaitSync, optionsOf, type Wait } from "./internal/wait/wait.ts";
import type { WaitOptions, WaitOptionsOrSignal } from "./wait_options.ts";
import { overdue, releaseOverdue, StackOverflow } from "./internal/wait/overdue.ts";

/** The options of {@linkcode Barrier.signalAndWait}. */
export interface BarrierOptions extends WaitOptions {
  /**
   * Runs if this call leads the phase, before anyone leaves; so let every participant pass one. The
   * promise form awaits it. If it throws, the phase still ends, and every participant gets an
   * `InvalidOperationError` with the error as its `cause`. A `signalAndWait` that it makes before
   * its first `await` gets `DeadlockError`.
   */
  onLastArrival?: (phase: number) => unknown;
}

/** What passing a {@linkcode Barrier} returns. */
export interface BarrierResult {
  /** The phase that has ended, counted from 0. */
  phase: number;
  /** True for one participant of each phase: the last to arrive, unless a removal ended it. */
  isLeader: boolean;
}

const NAME = "Barrier.signalAndWait";

/** Numbers the wait groups of callers that found their phase closing. */
let latecomers = 0;

/** The ids of the barriers whose `onLastArrival` is on this thread's stack. */
const inAction = new Set<string>();

function arrivalOf(options: BarrierOptions | undefined, blocks: boolean): Arrival {
  const hasAction = options?.onLastArrival !== undefined;
  if (hasAction) assertFunction(options.onLastArrival, "onLastArrival");
  return { hasAction, blocks, phase: undefined };
}

/**
 * A meeting point for work in phases: no participant goes on until all have arrived.
 *
 * @example
 * ```ts
 * import { Barrier } from "@interlock/sync";
 * import { assertEquals } from "@std/assert";
 *
 * const barrier = new Barrier(2);
 * assertEquals(await Promise.all([barrier.signalAndWait(), barrier.signalAndWait()]), [
 *   { phase: 0, isLeader: false },
 *   { phase: 0, isLeader: true },
 * ]);
 * ```
 */
export class Barrier extends Shared {
  static {
    register(this, "Barrier", import.meta.url);
  }

  readonly #state = new BarrierState(this);

  /** Creates it for this many participants. */
  constructor(participants: number) {
    super(() => {
      assertInteger(participants, "participants", [0]);
      return BarrierState.layout(participants);
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from(data: unknown): Barrier {
    return attach(Barrier, data);
  }

  /** How many arrivals end a phase. */
  get participantCount(): number {
    return this.#state.read().participantCount;
  }

  /** How many phases have ended. */
  get currentPhase(): number {
    return this.#state.read().currentPhase;
  }

  /**
   * Arrives, and waits for the others. A time-out, signal or stop withdraws the arrival, unless all
   * have arrived by then: in that case the call ends with the phase.
   */
  async signalAndWait(options?: WaitOptionsOrSignal<BarrierOptions>): Promise<BarrierResult> {
    options = optionsOf(options);
    checkWait(NAME, options);
    if (inAction.has(this.handle.id)) {
      throw new DeadlockError("Cannot wait at the Barrier: this call is inside its onLastArrival");
    }
    const arrival = arrivalOf(options, false);
    let role = this.#state.advance(arrival);
    const hasWaited = role === undefined;
    try {
      role ??= await park(this.#waitOf(arrival), options);
    } catch (error) {
      if (this.#state.withdraw(arrival)) throw error;
      role = await park(this.#waitOf(arrival, { uninterruptible: true }));
    }
    const phase = arrival.phase!;
    if (role === "closer") {
      try {
        const result = this.#runAction(options!, phase);
        // Without a promise to wait for, the others go on even if this thread is about to block.
        if (isThenable(result)) await result;
      } catch (cause) {
        this.#fail(phase, cause);
      }
      this.#state.close();
    }
    const turn = hasWaited ? undefined : yieldIfDue();
    if (turn !== undefined) await turn;
    return { phase, isLeader: role !== "follower" };
  }

  /** The blocking form of `signalAndWait`. `onLastArrival` must not return a promise. */
  signalAndWaitSync(options?: WaitOptionsOrSignal<BarrierOptions>): BarrierResult {
    options = optionsOf(options);
    checkWaitSync(NAME, options);
    const arrival = arrivalOf(options, true);
    try {
      return this.#passSync(arrival, options);
    } catch (error) {
      if (error instanceof StackOverflow) {
        overdue.push({ release: () => this.#state.abandon(arrival, error) });
        Promise.resolve().then(releaseOverdue);
      }
      throw error;
    }
  }

  /** Adds participants, and returns the first phase that waits for them. */
  addParticipants(count = 1): number {
    assertInteger(count, "count", [1]);
    return this.#state.add(count);
  }

  /** Removes participants that have not arrived. If they were the last missing, the phase ends. */
  removeParticipants(count = 1): void {
    assertInteger(count, "count", [1]);
    this.#state.remove(count);
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return this.#state.read();
  }

  #passSync(arrival: Arrival, options: BarrierOptions | undefined): BarrierResult {
    let role: Role;
    try {
      role = parkSync(this.#waitOf(arrival), options);
    } catch (error) {
      if (error instanceof StackOverflow || this.#state.withdraw(arrival)) throw error;
      role = block(this.#waitOf(arrival, { uninterruptible: true }));
    }
    const phase = arrival.phase!;
    if (role === "closer") {
      try {
        refusePromise(this.#runAction(options!, phase), "signalAndWaitSync");
      } catch (cause) {
        this.#fail(phase, cause);
      }
      this.#state.close();
    }
    return { phase, isLeader: role !== "follower" };
  }

  #waitOf(arrival: Arrival, { uninterruptible = false } = {}): Wait<Role> {
    return {
      name: NAME,
      futex: this.#state.eventCount,
      // One who found the phase closing has yet to arrive, and must not queue behind one who has.
      group: arrival.phase ?? --latecomers,
      uninterruptible,
      attempt: () => this.#state.advance(arrival),
    };
  }

  #runAction(options: BarrierOptions, phase: number): unknown {
    inAction.add(this.handle.id);
    try {
      return options.onLastArrival!(phase);
    } finally {
      inAction.delete(this.handle.id);
    }
  }

  #fail(phase: number, cause: unknown): never {
    this.#state.close({ cause });
    throw phaseFailed(phase, { cause });
  }
}
