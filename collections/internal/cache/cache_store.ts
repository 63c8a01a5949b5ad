// A cache's entries, as words: a hash table whose entries are counted, expire and are evicted.
//
// Every change but the renewal of a stamp is made under the writers' latch, which is taken before
// any stripe's. That keeps the count exact, and keeps an entry where a writer found it.
//
// An entry is stamped with the count of writes when it is used, and eviction takes the oldest of a
// random sample. A read renews only a stamp that has fallen well behind, so most take no latch.
//
// A claim is not evicted, or a second factory would run: a stale entry that is being refreshed
// leaves a pending entry behind when it goes.

import { Latch, sharedNow } from "@interlock/sync/internal";
import { copyWords, WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import {
  ABSENT,
  entryEnd,
  hasKey,
  headLength,
  holds,
  keyOfEntry,
  NOTHING,
  PENDING,
  PRESENT,
  stateOf,
  valueStart,
} from "../table/entry.ts";
import { CLAIM_WORDS } from "../table/entry_computation.ts";
import type { Stripe } from "../table/stripe.ts";
import type { Table } from "../table/table.ts";
import { OWNER_WORDS } from "../table/table_layout.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import {
  claimStart,
  expiryAt,
  hasClaim,
  isFreshEntry,
  isRefreshing,
  STAMP,
} from "./cache_entry.ts";
import { Counters, counterWords, EVICTIONS } from "./counters.ts";

// Words:
//   WRITERS  the latch
//   BUSY     set during a change, so that the next writer knows if it was cut short
//   COUNT    of present entries, expired ones too
//   WRITES   how many writes there have been; it wraps
//   SOONEST  two words: no entry expires before this time
const WRITERS = OWNER_WORDS;
const BUSY = OWNER_WORDS + 1;
const COUNT = OWNER_WORDS + 2;
const WRITES = OWNER_WORDS + 3;
const SOONEST = OWNER_WORDS + 4;

/**
 * The entries that one eviction compares. More come closer to least recently used, and cost more.
 */
const SAMPLE = 16;
/**
 * A stamp is renewed once it is this share of the entries behind. Newer ones are seldom evicted.
 */
const RENEWAL_AGE = 1 / 8;
/** The least share of the memory to clear in one piece. Finding its entries visits every slot. */
const LEAST_REGION = 1 / 256;
/** What an empty table needs beside its first entry, for a slot array. */
const FIRST_SLOTS_WORDS = 24;

/** What limits a cache. */
export interface Limits {
  maxEntries: number;
  /** For how many milliseconds an expired entry is stale. */
  staleFor: number;
  /** Whether a write past `maxBytes` evicts, or throws. */
  evictsForBytes: boolean;
}

/** A test of a key's entry, which is 0 if there is none. It runs under the latches. */
export type EntryTest = (words: Int32Array, entry: number) => boolean;

/** The test that an entry is still as it was read. */
export function holding(stored: WordBuffer): EntryTest {
  return (words, entry) => holds(words, entry, stored);
}

/** The entries in `table`, which has `counterWords` reserved. */
export class CacheStore {
  readonly counters: Counters;
  readonly #table: Table;
  readonly #limits: Limits;
  readonly #words: Int32Array;
  readonly #soonest: Float64Array;
  readonly #writers: Latch;

  constructor(table: Table, limits: Limits) {
    const { words, limit } = table.memory, { reservedStart } = table;
    this.counters = new Counters(
      words.subarray(reservedStart, reservedStart + counterWords(limit)),
    );
    this.#table = table;
    this.#limits = limits;
    this.#words = words;
    this.#soonest = new Float64Array(words.buffer, words.byteOffset + SOONEST * 4, 1);
    this.#writers = new Latch(table.handle, { words, index: WRITERS });
  }

  /** How many entries are fresh. */
  get size(): number {
    return this.#change(() => {
      const stale = this.#removeExpired(this.#nowIfAnyExpired());
      return this.#words[COUNT] - stale;
    });
  }

  /**
   * Copies the present entries onto `buffer`. Those that expire after the time returned are fresh.
   */
  copyAll(buffer: WordBuffer): number {
    return this.#change(() => {
      const now = this.#nowIfAnyExpired();
      this.#removeExpired(now);
      this.#table.copyAll(buffer);
      return now;
    });
  }

  /** Records a use of the key's entry, which was read with this stamp. */
  touch(key: WordBuffer, stamp: number): void {
    if (this.isBehind(stamp)) this.#renewStamp(key);
  }

  /** Whether a use of an entry with this stamp must renew it. */
  isBehind(stamp: number): boolean {
    const { evictsForBytes, maxEntries } = this.#limits;
    // COUNT is read without the latch: any value only moves the moment of renewal.
    const capacity = evictsForBytes ? this.#words[COUNT] : maxEntries;
    const age = Atomics.load(this.#words, WRITES) - stamp >>> 0;
    return age > capacity * RENEWAL_AGE;
  }

  /** Stores `next`, a value or a claim, if the key's entry passes `test`. Tells whether it did. */
  put(key: WordBuffer, next: WordBuffer, test?: EntryTest): boolean {
    return this.#change(() => {
      if (test !== undefined && !this.#withEntry(key, test)) return false;
      if (next.tag === PRESENT) {
        // The stamp is from before this write, so that a read after it counts as later.
        next.words[STAMP] = Atomics.add(this.#words, WRITES, 1);
      }
      if (this.#limits.evictsForBytes && this.#couldFit(key, next)) this.#writeOrEvict(key, next);
      else this.#writeOrThrow(key, next);
      this.#trim(key);
      return true;
    });
  }

  /** Removes the key's entry or claim, and tells whether it had a fresh value. */
  delete(key: WordBuffer): boolean {
    return this.#change(() => {
      const wasFresh = this.#withEntry(key, isFreshEntry);
      this.#write(key, NOTHING);
      return wasFresh;
    });
  }

  clear(): void {
    this.#change(() => {
      this.#table.clear();
      this.#words[COUNT] = 0;
    });
  }

  /** Puts `claim` in the header of the key's entry, if that passes `test`. Tells whether it did. */
  claimInPlace(key: WordBuffer, claim: WordBuffer, test: EntryTest): boolean {
    return this.#change(() =>
      this.#withEntry(key, (words, entry, stripe) => {
        if (!test(words, entry)) return false;
        this.#table.startWriting(stripe);
        words[valueStart(words, entry) + STAMP] = Atomics.load(words, WRITES);
        copyWords(claim.words, 0, words, claimStart(words, entry), CLAIM_WORDS);
        return true;
      })
    );
  }

  /** Removes `claim`, if the key still has it. A stale value stays. */
  withdraw(key: WordBuffer, claim: WordBuffer): void {
    this.#change(() => {
      if (this.#table.compareExchange(key, claim, NOTHING)) return;
      this.#withEntry(key, (words, entry, stripe) => {
        if (!hasClaim(words, entry, claim)) return;
        this.#table.startWriting(stripe);
        words[claimStart(words, entry)] = 0;
      });
    });
  }

  /** Removes the key's value, but not a claim, if its entry passes `test`. */
  removeValue(key: WordBuffer, test: EntryTest): void {
    this.#change(() => {
      const entry = this.#withEntry(key, (words, entry) => test(words, entry) ? entry : 0);
      if (entry !== 0) this.#removeValue(entry);
    });
  }

  /** Runs `fn` as the only writer, after repairing what the last one may have left. */
  #change<R>(fn: () => R): R {
    assertNoTransaction(this.#table.handle);
    const words = this.#words;
    return this.#writers.run(() => {
      if (words[BUSY] !== 0) {
        words[COUNT] = this.#table.size;
        this.#trim(NOTHING);
      }
      words[BUSY] = 1;
      const result = fn();
      words[BUSY] = 0;
      return result;
    });
  }

  /** Calls `use` with the key's entry, or 0, and with its stripe held. */
  #withEntry<R>(key: WordBuffer, use: (words: Int32Array, entry: number, stripe: Stripe) => R): R {
    const table = this.#table, hash = table.hashOf(key), stripe = table.stripeOf(hash);
    return table.access.withStripe(stripe, () => {
      const words = table.memory.current(), slot = stripe.find(words, key, hash);
      return use(words, slot && words[slot], stripe);
    });
  }

  #renewStamp(key: WordBuffer): void {
    this.#withEntry(key, (words, entry, stripe) => {
      if (stateOf(words, entry) !== PRESENT) return;
      this.#table.startWriting(stripe);
      words[valueStart(words, entry) + STAMP] = Atomics.load(words, WRITES);
    });
  }

  #write(key: WordBuffer, next: WordBuffer): void {
    const isValue = next.tag === PRESENT;
    if (isValue) this.#soonest[0] = Math.min(this.#soonest[0], expiryAt(next.words, 0));
    const wasValue = this.#table.exchange(key, next) === PRESENT;
    this.#words[COUNT] += Number(isValue) - Number(wasValue);
  }

  #tryWrite(key: WordBuffer, next: WordBuffer): boolean {
    try {
      this.#write(key, next);
      return true;
    } catch (error) {
      if (error instanceof CapacityError) return false;
      throw error;
    }
  }

  /** Whether the entry would fit in an empty cache. If not, nothing of use is removed for it. */
  #couldFit(key: WordBuffer, next: WordBuffer): boolean {
    return this.#table.heap.couldHold(this.#entryLength(key, next) + FIRST_SLOTS_WORDS);
  }

  #entryLength(key: WordBuffer, next: WordBuffer): number {
    return headLength(this.#words, key, 0) + next.length;
  }

  #writeOrThrow(key: WordBuffer, next: WordBuffer): void {
    if (this.#tryWrite(key, next)) return;
    this.#removeExpired(this.#nowIfAnyExpired(), { staleToo: this.#couldFit(key, next) });
    this.#write(key, next);
  }

  #writeOrEvict(key: WordBuffer, next: WordBuffer): void {
    // If there is room for the entry and the write still fails, its stripe needs more slots.
    for (let wanted = this.#entryLength(key, next); this.#makeRoom(wanted, key); wanted *= 2) {
      if (this.#tryWrite(key, next)) return;
    }
    // Only claims are left, and they split the memory. They go back in after the new entry. Whoever
    // finds one missing meanwhile needs the writers' latch to make another.
    const claims = this.#entriesWhere(() => true).map((entry) => this.#takeOut(entry));
    this.#write(key, next);
    for (const { key: other, claim } of claims) {
      if (this.#table.read(other) === ABSENT) this.#tryWrite(other, claim!);
    }
  }

  /**
   * Evicts until there are `length` free words in one piece. False if no value is left to evict.
   */
  #makeRoom(length: number, spared: WordBuffer): boolean {
    const { memory } = this.#table;
    const region = Math.ceil(Math.max(length, memory.limit * LEAST_REGION));
    let victim = 0;
    for (let freed = 0; freed < region;) {
      if (this.#hasRoom(length)) return true;
      victim = this.#oldestOfSample(spared);
      if (victim === 0) break;
      freed += entryEnd(memory.words, victim) - victim;
      this.#evict(victim);
    }
    // Evicting by age leaves scattered holes, and could take nearly every entry before some merged
    // into a large one. So evict the last victim's neighbours, whatever their age.
    for (let span = region; !this.#hasRoom(length); span *= 2) {
      if (this.#words[COUNT] === 0) return false;
      const from = Math.min(victim, memory.limit - span);
      for (const entry of this.#entriesWhere((entry) => entry >= from && entry <= from + span)) {
        if (stateOf(memory.words, entry) === PRESENT) this.#evict(entry);
      }
    }
    return true;
  }

  /** Asks the heap, since catching the error of a failed write costs several writes' time. */
  #hasRoom(length: number): boolean {
    const { heap } = this.#table, block = heap.allocate(length);
    if (block !== 0) heap.free(block);
    return block !== 0;
  }

  /** Evicts an entry if there is one too many. */
  #trim(spared: WordBuffer): void {
    if (this.#words[COUNT] > this.#limits.maxEntries) this.#evict(this.#oldestOfSample(spared));
  }

  /** An entry of a random sample that is of no use, or else its oldest. 0 if there is none. */
  #oldestOfSample(spared: WordBuffer): number {
    const { stripes, memory } = this.#table;
    const writes = Atomics.load(this.#words, WRITES), useless = this.#latestUselessExpiry();
    let victim = 0, greatestAge = -1;
    function consider(entry: number): boolean {
      const { words } = memory;
      if (stateOf(words, entry) !== PRESENT || hasKey(words, entry, spared)) return false;
      const start = valueStart(words, entry);
      const age = expiryAt(words, start) <= useless
        ? Infinity
        : writes - words[start + STAMP] >>> 0;
      if (age > greatestAge) {
        victim = entry;
        greatestAge = age;
      }
      return true;
    }
    // A sample spans two stripes or more, so that their sizes stay alike.
    const share = stripes.length > 1 ? SAMPLE / 2 : SAMPLE;
    const first = Math.random() * stripes.length | 0;
    for (let i = 0, seen = 0; i < stripes.length && seen < SAMPLE; i++) {
      const stripe = stripes[(first + i) % stripes.length];
      seen += stripe.latch.run(() => stripe.sample(share, consider));
    }
    return victim;
  }

  /** The entries that pass `test`, pending ones too. */
  #entriesWhere(test: (entry: number) => boolean): number[] {
    const found: number[] = [];
    function consider(entry: number): void {
      if (test(entry)) found.push(entry);
    }
    for (const stripe of this.#table.stripes) stripe.latch.run(() => stripe.forEach(consider));
    return found;
  }

  #evict(entry: number): void {
    const { words } = this.#table.memory;
    const wasUseful = expiryAt(words, valueStart(words, entry)) > this.#latestUselessExpiry();
    this.#removeValue(entry);
    if (wasUseful) this.counters.increment(EVICTIONS);
  }

  #removeValue(entry: number): void {
    const { key, claim } = this.#takeOut(entry);
    if (claim !== undefined) this.#tryWrite(key, claim);
    key.release();
  }

  /** Removes an entry. Returns its key, and the claim that it held, if any. */
  #takeOut(entry: number): { key: WordBuffer; claim: WordBuffer | undefined } {
    const { memory } = this.#table, { words } = memory, key = keyOfEntry(memory, entry);
    let claim: WordBuffer | undefined;
    if (stateOf(words, entry) === PENDING || isRefreshing(words, valueStart(words, entry))) {
      claim = WordBuffer.rent();
      claim.tag = PENDING;
      claim.append(words, claimStart(words, entry), CLAIM_WORDS);
    }
    this.#write(key, NOTHING);
    return { key, claim };
  }

  /** The time, or -Infinity if no entry can have expired. */
  #nowIfAnyExpired(): number {
    const soonest = this.#soonest[0], now = soonest === Infinity ? 0 : sharedNow();
    return soonest <= now ? now : -Infinity;
  }

  /** An entry with this expiry, or an earlier one, is no longer even stale. */
  #latestUselessExpiry(): number {
    return this.#nowIfAnyExpired() - this.#limits.staleFor;
  }

  /**
   * Removes the entries that are of no use at `now`; with `staleToo`, also the stale ones that no
   * one is refreshing. Returns how many stale ones are left.
   */
  #removeExpired(now: number, { staleToo = false } = {}): number {
    if (now === -Infinity) return 0;
    const { memory } = this.#table, useless = now - this.#limits.staleFor;
    let soonest = Infinity, stale = 0;
    const expired = this.#entriesWhere((entry) => {
      const { words } = memory;
      if (stateOf(words, entry) !== PRESENT) return false;
      const start = valueStart(words, entry), expiry = expiryAt(words, start);
      if (expiry <= useless) return true;
      if (expiry <= now && staleToo && !isRefreshing(words, start)) return true;
      if (expiry <= now) stale++;
      soonest = Math.min(soonest, expiry);
      return false;
    });
    for (const entry of expired) this.#removeValue(entry);
    this.#soonest[0] = soonest;
    return stale;
  }
}
