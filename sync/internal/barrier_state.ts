// The state of a barrier. A phase is open until all have arrived, and then closing for as long as
// its leader runs `onLastArrival`. No one joins or leaves a phase that is closing.
//
// Words, all but EVENT_COUNT under the latch:
//   PARTICIPANTS, ARRIVED
//   ACTIONS    how many of those who arrived brought an `onLastArrival`
//   LEADER     OPEN, WANTED (a removal filled the phase, and a waiter is to lead it), or a mark
//   FAILURES   bit n: the phase that ended n phases before the latest one failed
//   UNLED      likewise: it ended with no leader, and the first to leave it takes the title
//   EVENT_COUNT  notified when a phase ends or wants a leader
//   CAUSE      the error of the latest failure
// and, as 64-bit floats so that they never wrap:
//   PHASE      the number of the present phase
//   FAILED     the latest phase that failed, plus 1

import { AbandonedError, DeadlockError, InvalidOperationError } from "../errors.ts";
import { Futex } from "./wait/futex.ts";
import { MAX_INT32 } from "./check.ts";
import { REASON_WORDS, StoredError } from "./stored_error.ts";
import { Latch } from "./lock/latch.ts";
import { describeThread, HELD, holderOf, isDead, self } from "./shared/thread_registry.ts";
import { type Layout, type Shared, wordsOf } from "./shared/shared.ts";
import { releaseOverdue } from "./wait/overdue.ts";

const PARTICIPANTS = 0;
const ARRIVED = 1;
const ACTIONS = 2;
const LEADER = 3;
const FAILURES = 4;
const UNLED = 5;
const LATCH = 6;
const EVENT_COUNT = 7;
const FLOATS = 8;
const CAUSE = 12;

const PHASE = 0;
const FAILED = 1;

const OPEN = 0;
const WANTED = 1;

/** One call's way through a barrier. */
export interface Arrival {
  /** Whether it brings an `onLastArrival`. */
  readonly hasAction: boolean;
  /** Whether its thread blocks. */
  readonly blocks: boolean;
  /** The phase that counts it, once one does. */
  phase?: number;
}

/** How a wait ends. A closer leads a phase that has yet to end, and must call `close`. */
export type Role = "follower" | "leader" | "closer";

/** What all who were in a phase get if its `onLastArrival` threw. */
export function phaseFailed(phase: number, options?: ErrorOptions): InvalidOperationError {
  return new InvalidOperationError(
    `Cannot pass the Barrier: onLastArrival failed in phase ${phase}`,
    options,
  );
}

/** A view of one barrier's state. */
export class BarrierState {
  /** Where waiters sleep. */
  readonly eventCount: Futex;
  readonly #words: Int32Array;
  readonly #floats: Float64Array;
  readonly #latch: Latch;
  #changed = false;
  readonly #wake = (): void => {
    if (this.#changed) this.eventCount.notify();
    this.#changed = false;
  };

  /** The memory of a new barrier. */
  static layout(participants: number): Layout {
    return { words: CAUSE + REASON_WORDS, initial: [participants] };
  }

  /** The state in `owner`'s memory. */
  constructor(owner: Shared) {
    const words = this.#words = wordsOf(owner);
    this.#floats = new Float64Array(words.buffer, words.byteOffset + FLOATS * 4, 2);
    this.#latch = new Latch(owner.handle, { words, index: LATCH, repair: () => this.#endIfFull() });
    this.eventCount = new Futex(owner.handle, words, EVENT_COUNT);
  }

  /** The counts at one moment. */
  read(): { currentPhase: number; participantCount: number; arrived: number } {
    return this.#locked(() => ({
      currentPhase: this.#floats[PHASE],
      participantCount: this.#words[PARTICIPANTS],
      arrived: this.#words[ARRIVED],
    }));
  }

  /** Arrives if it has not yet, and returns its role once it need wait no longer. */
  advance(arrival: Arrival): Role | undefined {
    return this.#locked(() => {
      this.#closeForDeadLeader();
      if (arrival.phase === undefined) return this.#arrive(arrival);
      if (arrival.phase < this.#floats[PHASE]) return this.#leave(arrival.phase);
      return this.#words[LEADER] === WANTED ? this.#lead(arrival) : undefined;
    });
  }

  /** Takes an arrival back, unless its phase is closing or over. */
  withdraw(arrival: Arrival): boolean {
    const { phase, hasAction } = arrival;
    return phase === undefined || this.#locked(() => {
      if (phase < this.#floats[PHASE] || this.#words[LEADER] !== OPEN) return false;
      this.#words[ARRIVED]--;
      if (hasAction) this.#words[ACTIONS]--;
      arrival.phase = undefined;
      return true;
    });
  }

  /** Ends the phase that this thread leads. */
  close(failure?: { cause: unknown }): void {
    const storeCause = failure && this.#storedCause().prepare(failure.cause);
    this.#locked(() => this.#end(storeCause));
  }

  /** Takes back an arrival whose call has failed, or fails the phase if that was to close it. */
  abandon(arrival: Arrival, cause: unknown): void {
    if (this.withdraw(arrival)) return;
    const isCloser = this.#locked(() => {
      if (arrival.phase !== this.#floats[PHASE]) return false;
      if (this.#words[LEADER] === WANTED) this.#words[LEADER] = self.mark;
      return this.#words[LEADER] === self.mark;
    });
    if (isCloser) this.close({ cause });
  }

  /** Adds participants, and returns the first phase that waits for them. */
  add(count: number): number {
    return this.#locked(() => {
      const present = this.#words[PARTICIPANTS];
      if (present + count > MAX_INT32) {
        throw new InvalidOperationError(
          `Cannot add ${count} to the participants: there are ${present} of at most ${MAX_INT32}`,
        );
      }
      this.#words[PARTICIPANTS] += count;
      return this.#floats[PHASE] + (this.#words[LEADER] === OPEN ? 0 : 1);
    });
  }

  /** Removes participants that have not arrived. */
  remove(count: number): void {
    this.#locked(() => {
      const words = this.#words;
      const arrived = words[LEADER] === OPEN ? words[ARRIVED] : 0;
      if (count > words[PARTICIPANTS] - arrived) {
        throw new InvalidOperationError(
          `Cannot remove ${count} of the participants: there are ${words[PARTICIPANTS]}, ` +
            `of which ${arrived} have arrived`,
        );
      }
      words[PARTICIPANTS] -= count;
      this.#endIfFull();
    });
  }

  /** Ends a phase that no one is missing from, although no arrival leads it. */
  #endIfFull(): void {
    const words = this.#words;
    if (words[LEADER] !== OPEN || words[ARRIVED] === 0 || words[ARRIVED] < words[PARTICIPANTS]) {
      return;
    }
    if (words[ACTIONS] > 0) {
      words[LEADER] = WANTED;
      this.#changed = true;
    } else {
      this.#end();
      words[UNLED] |= 1;
    }
  }

  #locked<T>(step: () => T): T {
    releaseOverdue();
    try {
      return this.#latch.run(step, this.#wake);
    } catch (error) {
      this.#wake();
      throw error;
    }
  }

  #arrive(arrival: Arrival): Role | undefined {
    const words = this.#words;
    if (words[LEADER] === self.mark && arrival.blocks) {
      throw new DeadlockError("Cannot block on the Barrier: this thread is in its onLastArrival");
    }
    if (words[LEADER] !== OPEN) return undefined;
    if (words[PARTICIPANTS] === 0) {
      throw new InvalidOperationError("Cannot signal the Barrier: it has no participants");
    }
    arrival.phase = this.#floats[PHASE];
    if (arrival.hasAction) words[ACTIONS]++;
    return ++words[ARRIVED] >= words[PARTICIPANTS] ? this.#lead(arrival) : undefined;
  }

  #lead({ hasAction }: Arrival): Role {
    if (hasAction) this.#words[LEADER] = self.mark;
    else this.#end();
    return hasAction ? "closer" : "leader";
  }

  #end(storeCause?: () => void): void {
    const words = this.#words;
    if (storeCause !== undefined) {
      storeCause();
      this.#floats[FAILED] = this.#floats[PHASE] + 1;
    }
    words[FAILURES] = words[FAILURES] << 1 | (storeCause === undefined ? 0 : 1);
    words[UNLED] <<= 1;
    words[ARRIVED] = words[ACTIONS] = 0;
    words[LEADER] = OPEN;
    this.#floats[PHASE]++;
    this.#changed = true;
  }

  #leave(phase: number): Role {
    const floats = this.#floats;
    if (floats[FAILED] === phase + 1) {
      throw phaseFailed(phase, { cause: this.#storedCause().error });
    }
    // Further back than FAILURES reaches, a later failure may hide one of this phase.
    const age = floats[PHASE] - 1 - phase;
    if (age >= 32 && floats[FAILED] > phase) throw phaseFailed(floats[FAILED] - 1);
    const bit = age < 32 ? 1 << age : 0;
    if (this.#words[FAILURES] & bit) throw phaseFailed(phase);
    if (!(this.#words[UNLED] & bit)) return "follower";
    this.#words[UNLED] ^= bit;
    return "leader";
  }

  /** No time-out ends the wait for a leader, so its death must. */
  #closeForDeadLeader(): void {
    const leader = this.#words[LEADER];
    if (!(leader & HELD) || !isDead(holderOf(leader))) return;
    const name = describeThread(holderOf(leader));
    const cause = new AbandonedError(`Cannot finish onLastArrival: ${name} died in it`);
    this.#end(this.#storedCause().prepare(cause));
  }

  /** A new view each time, since a view remembers its error and a later phase may replace that. */
  #storedCause(): StoredError {
    return new StoredError(this.#words.subarray(CAUSE));
  }
}
