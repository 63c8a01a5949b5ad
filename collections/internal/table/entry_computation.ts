// A table's value that is computed once. The claim is a pending entry, so any write to the key
// replaces it, and wins over the factory.
//
// Words of a claim:
//   0  the mark of its thread
//   1  a serial number, which tells it from that thread's later claims on the key

import {
  type Contender,
  type Futex,
  holderOf,
  park,
  restartable,
  restartableRead,
  self,
} from "@interlock/sync/internal";
import { type Coder, decodeOnce } from "../../codec/coder.ts";
import { WordBuffer } from "../../codec/word_buffer.ts";
import { type Claimant, CLAIMED, type Computation } from "../once.ts";
import { NOTHING, PENDING, PRESENT, storedValue } from "./entry.ts";
import { waitGroupOf } from "./futex_table.ts";
import type { Table } from "./table.ts";

/** The length of a claim. */
export const CLAIM_WORDS = 2;

let serial = 0;

/** What a computation needs of a `TypedTable`. */
interface Entries<V> {
  readonly table: Table;
  readonly values: Coder<V>;
  readToDecode(key: WordBuffer, stored: WordBuffer, start: number): number;
}

/** One call's access to one key. */
export class EntryComputation<V> implements Computation<V> {
  readonly name: string;
  protected readonly table: Table;
  protected readonly values: Coder<V>;
  protected readonly key: WordBuffer;
  /** The claim that this call made, or last tried to make. */
  protected claim: WordBuffer | undefined;
  /** The words of a present entry that come before the value. */
  protected readonly headerWords: number = 0;
  readonly #entries: Entries<V>;
  #futex: Futex | undefined;

  /** `key` is a rented buffer, which `release` returns. */
  constructor(
    name: string,
    entries: Entries<V>,
    key: WordBuffer,
  ) {
    this.name = name;
    this.#entries = entries;
    this.table = entries.table;
    this.values = entries.values;
    this.key = key;
  }

  get futex(): Futex {
    return this.#futex ??= this.table.waiters.futexOf(this.table.hashOf(this.key));
  }

  get group(): string {
    return waitGroupOf(this.key);
  }

  attempt(claimant: Claimant, contender?: Contender): V | typeof CLAIMED | undefined {
    const stored = WordBuffer.rent();
    try {
      const frozen = this.#frozenValue(stored);
      if (frozen !== undefined) return frozen;
      for (;;) {
        const state = restartableRead(contender, () => this.table.read(this.key, stored));
        const value = state === PRESENT ? this.decode(stored) : undefined;
        if (value !== undefined) return value;
        if (state === PENDING && claimant.mustWaitFor(holderOf(stored.words[0]))) return undefined;
        this.claim ??= newClaim();
        if (restartable(contender, () => this.tryClaim(stored))) return CLAIMED;
      }
    } finally {
      stored.release();
    }
  }

  awaitAccess(): Promise<unknown> {
    return park({
      name: this.name,
      futex: [],
      uninterruptible: true,
      attempt: (contender) => restartableRead(contender, () => this.table.read(this.key)),
    }).catch(() => {/* The write that follows meets the same error. */});
  }

  store(value: V): V {
    const next = storedValue(this.values, value);
    this.table.compareExchange(this.key, this.claim!, next);
    return decodeOnce(next, this.values);
  }

  withdraw(): void {
    this.table.compareExchange(this.key, this.claim!, NOTHING);
  }

  release(): void {
    this.claim?.release();
    this.key.release();
  }

  /** The value of a present entry, or `undefined` to compute a new one. */
  protected decode(stored: WordBuffer): V | undefined {
    return this.values.read(stored);
  }

  /** Makes the claim, if the entry still holds `stored`. */
  protected tryClaim(stored: WordBuffer): boolean {
    return this.table.compareExchange(this.key, stored, this.claim!);
  }

  /** A hit on a frozen value need not copy its words, though a claim in its place would need them. */
  #frozenValue(stored: WordBuffer): V | undefined {
    if (this.values.versionWords === 0) return undefined;
    const state = this.#entries.readToDecode(this.key, stored, this.headerWords);
    return state === PRESENT ? this.decode(stored) : undefined;
  }
}

function newClaim(): WordBuffer {
  const claim = WordBuffer.rent();
  serial = serial + 1 | 0;
  claim.tag = PENDING;
  claim.write(self.mark);
  claim.write(serial);
  return claim;
}
