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

/** A key, and the pending entry that claims it. */
export interface KeyClaim {
  key: WordBuffer;
  claim: WordBuffer;
}

/** What a computation needs of a `TypedTable`. */
interface Entries<V> {
  readonly table: Table;
  readonly values: Coder<V>;
  readToDecode(key: WordBuffer, stored: WordBuffer, start: number): number;
}

/**
 * One call's access to one key. Thousands of calls may be pending, and a buffer takes over a
 * kilobyte, so it rents the buffers for its key and its claim anew for each step.
 */
export class EntryComputation<V> implements Computation<V> {
  readonly name: string;
  protected readonly values: Coder<V>;
  /** The words of a present entry that come before the value. */
  protected readonly headerWords: number = 0;
  readonly #entries: Entries<V>;
  readonly #table: Table;
  readonly #keyWords: number[];
  readonly #keyTag: number;
  readonly #serial: number;
  #futex: Futex | undefined;

  /** `key` is a rented buffer, which this releases. */
  constructor(name: string, entries: Entries<V>, key: WordBuffer) {
    this.name = name;
    this.values = entries.values;
    this.#entries = entries;
    this.#table = entries.table;
    this.#keyWords = new Array(key.length);
    for (let i = 0; i < key.length; i++) this.#keyWords[i] = key.words[i];
    this.#keyTag = key.tag;
    key.release();
    serial = serial + 1 | 0;
    this.#serial = serial;
  }

  get futex(): Futex {
    return this.#futex ??= this.#table.waiters.futexOf(
      this.#withKey((key) => this.#table.hashOf(key)),
    );
  }

  get group(): string {
    return this.#withKey(waitGroupOf);
  }

  attempt(claimant: Claimant, contender?: Contender): V | typeof CLAIMED | undefined {
    const key = this.#rentKey(), stored = WordBuffer.rent();
    try {
      const frozen = this.#frozenValue(key, stored);
      if (frozen !== undefined) return frozen;
      for (;;) {
        const state = restartableRead(contender, () => this.#table.read(key, stored));
        const value = state === PRESENT ? this.decode(key, stored) : undefined;
        if (value !== undefined) return value;
        if (state === PENDING && claimant.mustWaitFor(holderOf(stored.words[0]))) return undefined;
        const tryClaim = (): boolean => this.#withClaim((claim) => this.tryClaim(claim, stored));
        if (restartable(contender, tryClaim)) return CLAIMED;
      }
    } finally {
      stored.release();
      key.release();
    }
  }

  awaitAccess(): Promise<unknown> {
    const read = (): number => this.#withKey((key) => this.#table.read(key));
    return park({
      name: this.name,
      futex: [],
      uninterruptible: true,
      attempt: (contender) => restartableRead(contender, read),
    }).catch(() => {/* The write that follows meets the same error. */});
  }

  store(value: V): V {
    return this.#withClaim((claim) => this.replaceClaim(claim, value));
  }

  withdraw(): void {
    this.#withClaim((claim) => this.removeClaim(claim));
  }

  /** The value of a present entry, or `undefined` to compute a new one. */
  protected decode(_key: WordBuffer, stored: WordBuffer): V | undefined {
    return this.values.read(stored);
  }

  /** Makes the claim, if the entry still holds `stored`. */
  protected tryClaim({ key, claim }: KeyClaim, stored: WordBuffer): boolean {
    return this.#table.compareExchange(key, stored, claim);
  }

  /** Stores the value, if the claim is still there. Returns a copy. */
  protected replaceClaim({ key, claim }: KeyClaim, value: V): V {
    const next = storedValue(this.values, value);
    this.#table.compareExchange(key, claim, next);
    return decodeOnce(next, this.values);
  }

  protected removeClaim({ key, claim }: KeyClaim): void {
    this.#table.compareExchange(key, claim, NOTHING);
  }

  /**
   * A hit on a frozen value need not copy its words, though a claim in its place would need them.
   */
  #frozenValue(key: WordBuffer, stored: WordBuffer): V | undefined {
    if (this.values.versionWords === 0) return undefined;
    const state = this.#entries.readToDecode(key, stored, this.headerWords);
    return state === PRESENT ? this.decode(key, stored) : undefined;
  }

  #rentKey(): WordBuffer {
    const key = WordBuffer.rent();
    for (const word of this.#keyWords) key.write(word);
    key.tag = this.#keyTag;
    return key;
  }

  #withKey<R>(use: (key: WordBuffer) => R): R {
    const key = this.#rentKey(), result = use(key);
    key.release();
    return result;
  }

  #withClaim<R>(use: (claim: KeyClaim) => R): R {
    const claim = WordBuffer.rent();
    claim.tag = PENDING;
    claim.write(self.mark);
    claim.write(this.#serial);
    const result = this.#withKey((key) => use({ key, claim }));
    claim.release();
    return result;
  }
}
