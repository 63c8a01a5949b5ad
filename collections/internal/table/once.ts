// Runs a factory once across all threads.
//
// The first caller puts a pending entry in the table, with its thread's id and a serial number, and
// the others sleep until that entry goes. Any write to the key replaces it, and so wins over the
// factory. The entry of a dead thread is there for the taking.

import { AbandonedError, DeadlockError, type WaitOptionsOrSignal } from "@interlock/sync";
import {
  type Futex,
  isDead,
  park,
  parkSync,
  refusePromise,
  self,
  startTimer,
  terminating,
  type Wait,
  WATCHDOG_INTERVAL,
} from "@interlock/sync/internal";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { unitsToText } from "../../codec/text.ts";
import { NOTHING, PENDING, PRESENT } from "./entry.ts";
import type { Table } from "./table.ts";

/** A value to be computed once. */
export interface Computation<V> {
  /** The promise form, for error messages. */
  name: string;
  table: Table;
  /** A rented key buffer, which is given back when the call ends. */
  key: WordBuffer;
  /** Decodes the stored value. `undefined` has it computed anew. */
  read(stored: WordBuffer): V | undefined;
  /** Swaps `claim` for the value, if the entry still holds that. Gives what the caller gets. */
  store(value: V, claim: WordBuffer): V;
}

/** What a caller's wait gives instead of a value, when it is that caller's turn to compute. */
const CLAIMED: unique symbol = Symbol("claimed");

let serial = 0;

/** One call: its wait for the value or the turn, and the claim that it holds during its turn. */
class Caller<V> implements Wait<V | typeof CLAIMED> {
  readonly name: string;
  readonly futex: Futex;
  readonly #computation: Computation<V>;
  readonly #isBlocking: boolean;
  #claim: WordBuffer | undefined;

  constructor(computation: Computation<V>, isBlocking: boolean) {
    this.name = computation.name;
    this.futex = computation.table.waiters.futexOf(computation.table.hashOf(computation.key));
    this.#computation = computation;
    this.#isBlocking = isBlocking;
  }

  get group(): string {
    const { key } = this.#computation;
    return unitsToText(key.words, 0, key.tag * 2);
  }

  attempt(): V | typeof CLAIMED | undefined {
    const { table, key } = this.#computation, stored = WordBuffer.rent();
    try {
      for (;;) {
        const state = table.read(key, stored);
        const value = state === PRESENT ? this.#computation.read(stored) : undefined;
        if (value !== undefined) return value;
        if (state === PENDING && !isDead(stored.words[0])) {
          if (!this.#isBlocking || stored.words[0] !== self.id) return undefined;
          throw new DeadlockError(
            `Cannot call ${this.name}Sync: this thread is computing that value`,
          );
        }
        if (this.#tryClaim(stored)) return CLAIMED;
      }
    } finally {
      stored.release();
    }
  }

  /** Ends its turn with the factory's result, and gives what the caller gets. */
  store(value: V): V {
    const result = this.#computation.store(value, this.#claim!);
    this.#claim!.release();
    this.#claim = undefined;
    return result;
  }

  /** Ends the call. A turn that stored nothing passes to the next caller. */
  leave(): void {
    const { table, key } = this.#computation;
    try {
      if (this.#claim !== undefined) table.compareExchange(key, this.#claim, NOTHING);
    } catch (error) {
      if (!(error instanceof AbandonedError)) throw error;
      // A thread that this one killed may be in the way only for now, and others wait on this claim.
      if (terminating.size > 0) {
        return void startTimer(WATCHDOG_INTERVAL, () => this.leave(), { keepAlive: false });
      }
    }
    key.release();
  }

  #tryClaim(stored: WordBuffer): boolean {
    const { table, key } = this.#computation, claim = WordBuffer.rent();
    claim.tag = PENDING;
    claim.write(self.id);
    claim.write(serial = serial + 1 | 0);
    if (table.compareExchange(key, stored, claim)) this.#claim = claim;
    return this.#claim !== undefined;
  }
}

/** Gives the stored value, or waits for it, or computes it. A failure is not kept. */
export async function computeOnce<V>(
  computation: Computation<V>,
  factory: () => V | PromiseLike<V>,
  options: WaitOptionsOrSignal | undefined,
): Promise<V> {
  const caller = new Caller(computation, false);
  try {
    const found = await park(caller, options);
    return found === CLAIMED ? caller.store(await factory()) : found as V;
  } finally {
    caller.leave();
  }
}

/** The blocking form of {@linkcode computeOnce}. */
export function computeOnceSync<V>(
  computation: Computation<V>,
  factory: () => V,
  options: WaitOptionsOrSignal | undefined,
): V {
  const caller = new Caller(computation, true);
  try {
    const found = parkSync(caller, options);
    return found === CLAIMED ? caller.store(refusePromise(factory(), `${caller.name}Sync`)) : found;
  } finally {
    caller.leave();
  }
}
