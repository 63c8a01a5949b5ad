// A hash table with a limit on its entries, which also expire.
//
// A clock ticks with each write, and an entry is stamped with it when it is used. Eviction takes the
// oldest of a random sample. A read renews only a stamp that has fallen well behind, so most reads
// take no latch and write nothing.
//
// Every change to the visible entries is made under one more latch, taken before any stripe's. That
// keeps the count exact, and keeps a sampled entry where it is.

import { Latch, type Layout, settingsOf, type Shared, sharedNow } from "@interlock/sync/internal";
import { decodeOnce, encode, type Spec } from "../../codec/coder.ts";
import { floatAt, WordBuffer } from "../../codec/word_buffer.ts";
import { CapacityError } from "../../errors.ts";
import { entriesOn, hasKey, keyOfEntry, NOTHING, PRESENT, stateOf, valueStart } from "./entry.ts";
import type { Computation } from "./once.ts";
import { floorToPowerOfTwo, MOST_STRIPES, OWNER_WORDS, type Table } from "./table.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import { TypedTable, typedTableLayout } from "./typed_table.ts";

// Words:
//   WRITERS  the latch
//   BUSY     set during a change, so that the next writer knows if it was cut short
//   COUNT    of visible entries, expired ones too
//   CLOCK    wraps
//   SOONEST  two words: no entry expires before this time
const WRITERS = OWNER_WORDS;
const BUSY = OWNER_WORDS + 1;
const COUNT = OWNER_WORDS + 2;
const CLOCK = OWNER_WORDS + 3;
const SOONEST = OWNER_WORDS + 4;

// Words of an entry's value:
//   STAMP   the clock when it was last used
//   EXPIRY  two words: a time of `sharedNow`, or Infinity
//   VALUE   the user's
const STAMP = 0;
const EXPIRY = 1;
const VALUE = 3;

const SAMPLE = 16;
const ENTRIES_PER_STRIPE = 32;

/** A cache's limits. JSON has no `Infinity`, so that `ttl` travels as `null`. */
interface Limits {
  maxEntries: number;
  ttl: number | null;
}

/** The layout of a cache. */
export function cacheLayout(
  { maxEntries, ttl, ...rest }: Limits & { key: Spec; value: Spec; maxBytes?: number },
): Layout {
  const stripes = Math.min(floorToPowerOfTwo(maxEntries / ENTRIES_PER_STRIPE), MOST_STRIPES);
  return typedTableLayout({ ...rest, stripes, extra: { maxEntries, ttl } });
}

function hasExpired(words: Int32Array, start: number): boolean {
  const expiry = floatAt(words, start + EXPIRY);
  return expiry !== Infinity && expiry <= sharedNow();
}

/** The entries of a cache that was made with {@linkcode cacheLayout}. */
export class CacheTable<K, V> {
  readonly #entries: TypedTable<K, V>;
  readonly #table: Table;
  readonly #words: Int32Array;
  readonly #soonest: Float64Array;
  readonly #writers: Latch;
  readonly #maxEntries: number;
  readonly #ttl: number;

  constructor(owner: Shared) {
    const { maxEntries, ttl } = settingsOf<Limits>(owner);
    this.#entries = new TypedTable(owner);
    this.#table = this.#entries.table;
    const words = this.#words = this.#table.memory.words;
    this.#soonest = new Float64Array(words.buffer, words.byteOffset + SOONEST * 4, 1);
    this.#writers = new Latch(owner.handle, { words, index: WRITERS });
    this.#maxEntries = maxEntries;
    this.#ttl = ttl ?? Infinity;
  }

  /** How many entries have not expired. */
  get size(): number {
    return this.#change(() => (this.#purge(), this.#words[COUNT]));
  }

  /** The key's value, which this makes the most recently used. */
  get(key: K): V | undefined {
    const keyBuffer = this.#entries.lookupKey(key), stored = WordBuffer.rent();
    const value = this.#isLive(keyBuffer, stored) ? this.#use(keyBuffer, stored) : undefined;
    stored.release();
    keyBuffer.release();
    return value;
  }

  has(key: K): boolean {
    const keyBuffer = this.#entries.lookupKey(key), stored = WordBuffer.rent();
    const isLive = this.#isLive(keyBuffer, stored);
    stored.release();
    keyBuffer.release();
    return isLive;
  }

  set(key: K, value: V, ttl: number = this.#ttl): void {
    const keyBuffer = this.#entries.storedKey(key), next = this.#encode(value, ttl);
    this.#put(keyBuffer, next, () => this.#table.exchange(keyBuffer, next) !== PRESENT);
    next.release();
    keyBuffer.release();
  }

  /** Removes the key, and tells whether it had a value that had not expired. */
  delete(key: K): boolean {
    const keyBuffer = this.#entries.lookupKey(key), old = WordBuffer.rent();
    const wasLive = this.#change(() => this.#remove(keyBuffer, old) && !hasExpired(old.words, 0));
    old.release();
    keyBuffer.release();
    return wasLive;
  }

  clear(): void {
    this.#change(() => {
      this.#table.clear();
      this.#words[COUNT] = 0;
    });
  }

  /** The entries that have not expired, at one moment. */
  snapshot(): [K, V][] {
    const buffer = this.#change(() => (this.#purge(), this.#table.copyAll(new WordBuffer())));
    return Array.from(entriesOn(buffer), (entry) => {
      const key = this.#entries.readKey(buffer, entry);
      buffer.position = valueStart(buffer.words, entry) + VALUE;
      return [key, this.#entries.values.read(buffer)];
    });
  }

  /** The key's value, as something to compute once. */
  computation(name: string, key: K): Computation<V> {
    const table = this.#table, keyBuffer = this.#entries.storedKey(key);
    return {
      name,
      table,
      key: keyBuffer,
      read: (stored) => {
        if (!hasExpired(stored.words, 0)) return this.#use(keyBuffer, stored);
        // A claim in its place would change the count without the writers' latch.
        this.#change(() =>
          table.compareExchange(keyBuffer, stored, NOTHING) && this.#words[COUNT]--
        );
      },
      store: (value, claim) => {
        const next = this.#encode(value, this.#ttl);
        this.#put(keyBuffer, next, () => table.compareExchange(keyBuffer, claim, next));
        next.position = VALUE;
        return decodeOnce(next, this.#entries.values);
      },
    };
  }

  #isLive(key: WordBuffer, stored: WordBuffer): boolean {
    return this.#table.read(key, stored) === PRESENT && !hasExpired(stored.words, 0);
  }

  #use(key: WordBuffer, stored: WordBuffer): V {
    const age = Atomics.load(this.#words, CLOCK) - stored.words[STAMP] >>> 0;
    if (age > this.#maxEntries >>> 3) this.#restamp(key);
    stored.position = VALUE;
    return this.#entries.values.read(stored);
  }

  #restamp(key: WordBuffer): void {
    const table = this.#table, hash = table.hashOf(key), stripe = table.stripeOf(hash);
    table.access.withStripe(stripe, () => {
      const words = table.memory.current(), slot = stripe.find(words, key, hash);
      if (slot === 0 || stateOf(words, words[slot]) !== PRESENT) return;
      words[valueStart(words, words[slot]) + STAMP] = Atomics.load(words, CLOCK);
    });
  }

  #encode(value: V, ttl: number): WordBuffer {
    const buffer = WordBuffer.rent();
    buffer.tag = PRESENT;
    buffer.write(0);
    buffer.writeFloat(ttl === Infinity ? ttl : sharedNow() + ttl);
    return encode(buffer, this.#entries.values, value, "value");
  }

  /** Runs `fn` as the only writer, after repairing what the last one may have left. */
  #change<R>(fn: () => R): R {
    assertNoTransaction(this.#table.handle);
    const words = this.#words;
    this.#writers.acquire();
    try {
      if (words[BUSY] !== 0) {
        words[COUNT] = this.#table.size;
        this.#trim(NOTHING);
      }
      words[BUSY] = 1;
      const result = fn();
      words[BUSY] = 0;
      return result;
    } finally {
      this.#writers.release();
    }
  }

  /** `write` stores `next`, and tells whether that adds an entry. If it fails, nothing is evicted. */
  #put(key: WordBuffer, next: WordBuffer, write: () => boolean): void {
    this.#change(() => {
      // The stamp is from before the tick, so that a later read counts as later.
      next.words[STAMP] = Atomics.add(this.#words, CLOCK, 1);
      const store = (): void => {
        this.#soonest[0] = Math.min(this.#soonest[0], floatAt(next.words, EXPIRY));
        if (write()) this.#words[COUNT]++;
      };
      try {
        store();
      } catch (error) {
        if (!(error instanceof CapacityError && this.#purge())) throw error;
        store();
      }
      this.#trim(key);
    });
  }

  #remove(key: WordBuffer, old?: WordBuffer): boolean {
    const wasThere = this.#table.exchange(key, NOTHING, old) === PRESENT;
    if (wasThere) this.#words[COUNT]--;
    return wasThere;
  }

  #removeEntry(entry: number): void {
    const key = keyOfEntry(this.#table.memory, entry);
    this.#remove(key);
    key.release();
  }

  /** Evicts the oldest of a sample, or one that has expired, if there is an entry too many. */
  #trim(spared: WordBuffer): void {
    if (this.#words[COUNT] <= this.#maxEntries) return;
    const { stripes, memory } = this.#table;
    const clock = Atomics.load(this.#words, CLOCK), now = this.#nowIfAnyExpired();
    let victim = 0, greatestAge = -1;
    function consider(entry: number): boolean {
      const { words } = memory;
      if (stateOf(words, entry) !== PRESENT || hasKey(words, entry, spared)) return false;
      const start = valueStart(words, entry);
      const age = floatAt(words, start + EXPIRY) <= now ? Infinity : clock - words[start] >>> 0;
      if (age > greatestAge) [victim, greatestAge] = [entry, age];
      return true;
    }
    // Within a single stripe there would be nothing to keep the stripes' sizes alike.
    const share = stripes.length > 1 ? SAMPLE / 2 : SAMPLE;
    const first = Math.random() * stripes.length | 0;
    for (let i = 0, seen = 0; i < stripes.length && seen < SAMPLE; i++) {
      const stripe = stripes[(first + i) % stripes.length];
      seen += stripe.latch.run(() => stripe.sample(share, consider));
    }
    this.#removeEntry(victim);
  }

  /** The time, or -Infinity if no entry can have expired. */
  #nowIfAnyExpired(): number {
    const soonest = this.#soonest[0], now = soonest === Infinity ? 0 : sharedNow();
    return soonest <= now ? now : -Infinity;
  }

  /** Removes all entries that have expired, and tells whether there were any. */
  #purge(): boolean {
    const now = this.#nowIfAnyExpired();
    if (now === -Infinity) return false;
    const { stripes, memory } = this.#table, expired: number[] = [];
    let soonest = Infinity;
    function consider(entry: number): void {
      const { words } = memory;
      if (stateOf(words, entry) !== PRESENT) return;
      const expiry = floatAt(words, valueStart(words, entry) + EXPIRY);
      if (expiry <= now) expired.push(entry);
      else soonest = Math.min(soonest, expiry);
    }
    for (const stripe of stripes) stripe.latch.run(() => stripe.forEach(consider));
    for (const entry of expired) this.#removeEntry(entry);
    this.#soonest[0] = soonest;
    return expired.length > 0;
  }
}
