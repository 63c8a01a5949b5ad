// Runs a factory once across all threads.
//
// The first caller puts a pending entry in the table, with its thread's id and a serial number, and
// the others sleep until that entry goes. Any write to the key replaces it, and so wins over the
// factory. The entry of a dead thread is there for the taking.

import { DeadlockError, type WaitOptions } from "@interlock/sync";
import { isDead, park, parkSync, refusePromise, self, type Wait } from "@interlock/sync/internal";
import { Tape } from "../codec/tape.ts";
import { unitsToText } from "../codec/text.ts";
import { NOTHING, PENDING, PRESENT } from "./entry.ts";
import type { Table } from "./table.ts";

/** A value to be computed once. */
export interface Computation<V> {
  /** The promise form, for error messages. */
  name: string;
  table: Table;
  /** A key tape that is this computation's to keep. */
  key: Tape;
  /** Decodes the stored value. `undefined` has it computed anew. */
  read(stored: Tape): V | undefined;
  /** Swaps `claim` for the value, if the entry still holds that. Gives what the caller gets. */
  store(value: V, claim: Tape): V;
}

/** The stored value, or the right to compute it. */
type Outcome<V> = { value: V; claim?: undefined } | { claim: Tape };

let serial = 0;

function claiming<V>(computation: Computation<V>, blocking: boolean): Wait<Outcome<V>> {
  const { name, table, key } = computation;
  return {
    name,
    cell: table.settled,
    get lane(): string {
      return unitsToText(key.words, 0, key.tag * 2);
    },
    attempt(): Outcome<V> | undefined {
      const stored = Tape.borrow();
      try {
        for (;;) {
          const state = table.read(key, stored);
          const value = state === PRESENT ? computation.read(stored) : undefined;
          if (value !== undefined) return { value };
          if (state === PENDING && !isDead(stored.words[0])) {
            if (!blocking || stored.words[0] !== self.id) return undefined;
            throw new DeadlockError(`Cannot call ${name}Sync: this thread is computing that value`);
          }
          const claim = Tape.borrow();
          claim.tag = PENDING;
          claim.write(self.id);
          claim.write(serial = serial + 1 | 0);
          if (table.compareExchange(key, stored, claim)) return { claim };
        }
      } finally {
        stored.giveBack();
      }
    },
  };
}

/** Gives the stored value, or waits for it, or computes it. A failure is not kept. */
export async function computeOnce<V>(
  computation: Computation<V>,
  factory: () => V | PromiseLike<V>,
  options: WaitOptions | undefined,
): Promise<V> {
  const outcome = await park(claiming(computation, false), options);
  if (outcome.claim === undefined) return outcome.value;
  try {
    return computation.store(await factory(), outcome.claim);
  } catch (error) {
    computation.table.compareExchange(computation.key, outcome.claim, NOTHING);
    throw error;
  } finally {
    outcome.claim.giveBack();
  }
}

/** The blocking form of {@linkcode computeOnce}. */
export function computeOnceSync<V>(
  computation: Computation<V>,
  factory: () => V,
  options: WaitOptions | undefined,
): V {
  const outcome = parkSync(claiming(computation, true), options);
  if (outcome.claim === undefined) return outcome.value;
  try {
    return computation.store(refusePromise(factory(), `${computation.name}Sync`), outcome.claim);
  } catch (error) {
    computation.table.compareExchange(computation.key, outcome.claim, NOTHING);
    throw error;
  } finally {
    outcome.claim.giveBack();
  }
}
