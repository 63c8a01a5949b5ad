// A token bucket for each key, in a hash table.
//
// Nothing refills a bucket: its level at any time follows from its last write. A key with no entry
// has a full bucket, so the entry of one that has filled up again can go at any moment. New keys
// pay for that: now and then, one removes the full buckets of its stripe.
//
// Buckets are only ever read with their stripe held, so a write need not tell optimistic readers.
//
// The floats of a bucket:
//   PERMITS  how many it held
//   TIME     when, by `sharedNow`

import {
  type Futex,
  type Layout,
  settingsOf,
  type Shared,
  sharedNow,
} from "@interlock/sync/internal";
import { VERY_LONG } from "../codec/code_units.ts";
import { JOINED, writeText } from "../codec/text.ts";
import { WordBuffer } from "../codec/word_buffer.ts";
import { CapacityError } from "../errors.ts";
import { wordLimit } from "./memory/memory.ts";
import { entriesOn, keyOfEntry, NOTHING, PRESENT, valueStart } from "./table/entry.ts";
import type { Stripe } from "./table/stripe.ts";
import type { Table } from "./table/table.ts";
import { floorToPowerOfTwo, MOST_STRIPES } from "./table/table_layout.ts";
import { TypedTable, typedTableLayout } from "./table/typed_table.ts";
import { assertNoTransaction } from "./transaction/transaction.ts";

const PERMITS = 0;
const TIME = 1;
const BUCKET_FLOATS = 2;
const BUCKET_WORDS = 2 * BUCKET_FLOATS;

// The reserved words have two floats for each stripe. Its next sweep is due when it reaches either:
//   SWEEP_SIZE  twice the size that the last one left, so that the keys added since pay for it
//   SWEEP_TIME  the time by which each bucket that the last one left is full, or has been
//               used again
// They, and the stripe's size, are read with no latch: any values only move the moment of a sweep.
const SWEEP_SIZE = 0;
const SWEEP_TIME = 1;
const SWEEP_FLOATS = 2;
const SWEEP_WORDS = 2 * SWEEP_FLOATS;
/** A stripe with fewer keys is not worth sweeping. */
const LEAST_SWEEP_SIZE = 8;
/** A table has at most one stripe for so many bytes. */
const BYTES_PER_STRIPE = 4096;

/** In the place of a delay: the permits were taken from a new bucket. */
const ADDED = -1;

/** `limit` permits are added in each `interval` of milliseconds, up to `burst`. */
export interface Rate {
  limit: number;
  interval: number;
  burst: number;
}

/** The layout of a table of buckets. `rate` joins its settings. */
export function bucketsLayout(rate: Rate, maxBytes: number | undefined): Layout {
  const stripes = Math.min(
    floorToPowerOfTwo(wordLimit(maxBytes) * 4 / BYTES_PER_STRIPE),
    MOST_STRIPES,
  );
  const reserved = stripes * SWEEP_WORDS;
  // The values' codec goes unused, since a bucket is read and written as words.
  return typedTableLayout({
    key: "any",
    value: "float64",
    maxBytes,
    stripes,
    reserved,
    extra: rate,
  });
}

/** The buckets of an object that was made with {@linkcode bucketsLayout}. */
export class TokenBuckets {
  readonly rate: Rate;
  readonly #entries: TypedTable<unknown, unknown>;
  readonly #table: Table;
  readonly #sweeps: Float64Array;
  /** The bucket being worked on. No user code runs meanwhile, so one copy serves all calls. */
  readonly #bucket = Object.assign(new WordBuffer(), { tag: PRESENT, length: BUCKET_WORDS });
  readonly #floats = new Float64Array(this.#bucket.words.buffer, 0, BUCKET_FLOATS);
  /** When the current call began. As an argument it would be boxed on its way through the latch. */
  #now = 0;
  /** The memory was full, and no bucket will be before this time. */
  #nothingToSweepUntil = 0;

  constructor(owner: Shared) {
    const { limit, interval, burst } = settingsOf<Rate>(owner);
    this.rate = { limit, interval, burst };
    this.#entries = new TypedTable(owner);
    const { memory: { words }, reservedStart, stripes } = this.#table = this.#entries.table;
    const start = words.byteOffset + reservedStart * 4;
    this.#sweeps = new Float64Array(words.buffer, start, stripes.length * SWEEP_FLOATS);
  }

  /** How many buckets are stored. Some may be full again. */
  get size(): number {
    return this.#table.size;
  }

  /** A rented buffer for the key. With no key it is empty, and so equals no other. */
  encodeKey(key: unknown): WordBuffer {
    if (key === undefined) return WordBuffer.rent();
    // The usual key is its bare text, which is quickest to write and to hash.
    const isText = typeof key === "string" && key.length < VERY_LONG;
    const buffer = isText ? WordBuffer.rent() : this.#entries.lookupKey(key);
    if (isText) writeText(buffer, key);
    else {
      // Any other moves its first word to the end, and starts with one that no text starts with.
      buffer.write(buffer.words[0]);
      buffer.words[0] = JOINED;
    }
    buffer.tag = buffer.length;
    return buffer;
  }

  /** Where the key's waiters sleep. Only time ends their wait, so no call needs to wake them. */
  futexOf(key: WordBuffer): Futex {
    return this.#table.waiters.futexOf(this.#table.hashOf(key));
  }

  /** The milliseconds until the key's bucket holds `count` permits: 0 if it does now. */
  delayOf(key: WordBuffer, count: number): number {
    const table = this.#table, hash = table.hashOf(key), stripe = table.stripeOf(hash);
    return table.access.withStripe(stripe, () => {
      const words = table.memory.current(), slot = stripe.find(words, key, hash);
      if (slot === 0) return 0;
      this.#load(words, words[slot]);
      return this.#delay(count, sharedNow());
    });
  }

  /** Takes `count` permits and returns 0, or takes none and returns the milliseconds to wait. */
  take(key: WordBuffer, count: number): number {
    try {
      return this.#take(key, count);
    } catch (error) {
      if (!(error instanceof CapacityError) || sharedNow() < this.#nothingToSweepUntil) throw error;
      const now = sharedNow(), soonest = this.#table.stripes.map((each) => this.#sweep(each, now));
      // A bucket that is added from now on lacks a permit at least.
      this.#nothingToSweepUntil = Math.min(...soonest, now + this.#timeToAdd(1));
      return this.#take(key, count);
    }
  }

  #take(key: WordBuffer, count: number): number {
    const table = this.#table, hash = table.hashOf(key), stripe = table.stripeOf(hash);
    assertNoTransaction(table.handle);
    // The clock is slow, so it is read before others have to wait for it.
    this.#now = sharedNow();
    const wait = stripe.latch.call(this.#takeHeld, this, stripe, key, hash, count);
    if (wait !== ADDED) return wait;
    this.#sweepIfDue(stripe, this.#floats[TIME]);
    return 0;
  }

  #takeHeld(stripe: Stripe, key: WordBuffer, hash: number, count: number): number {
    const now = this.#now, words = this.#table.memory.current();
    const slot = stripe.find(words, key, hash);
    if (slot === 0) {
      this.#floats[PERMITS] = this.rate.burst - count;
      // With an earlier time, it would get permits from before the sweep that removed its predecessor.
      this.#floats[TIME] = sharedNow();
      this.#table.relink(stripe, { slot, hash, key, next: this.#bucket }, undefined);
      return ADDED;
    }
    const start = this.#load(words, words[slot]), delay = this.#delay(count, now);
    if (delay > 0) return delay;
    this.#withdraw(count, now);
    stripe.patch(start, this.#bucket.words, BUCKET_WORDS);
    return 0;
  }

  /** Copies an entry's value to `#bucket`, and returns where it starts. */
  #load(words: Int32Array, entry: number): number {
    const start = valueStart(words, entry);
    const bucket = this.#bucket.words;
    for (let i = 0; i < BUCKET_WORDS; i++) bucket[i] = words[start + i];
    return start;
  }

  /** From `now`, the time until `#bucket` holds `count` permits. */
  #delay(count: number, now: number): number {
    const bucket = this.#floats, missing = count - bucket[PERMITS];
    return missing <= 0 ? 0 : Math.max(bucket[TIME] + this.#timeToAdd(missing) - now, 0);
  }

  #withdraw(count: number, now: number): void {
    const bucket = this.#floats, { limit, interval, burst } = this.rate;
    // Threads' clocks differ slightly, and a bucket's time must not go back.
    const time = Math.max(now, bucket[TIME]), gained = (time - bucket[TIME]) * limit / interval;
    bucket[PERMITS] = Math.min(bucket[PERMITS] + gained, burst) - count;
    bucket[TIME] = time;
  }

  #timeToAdd(permits: number): number {
    return permits * this.rate.interval / this.rate.limit;
  }

  #sweepIfDue(stripe: Stripe, now: number): void {
    const { size } = stripe, at = stripe.index * SWEEP_FLOATS;
    const isDue = size >= this.#sweeps[at + SWEEP_SIZE] || now >= this.#sweeps[at + SWEEP_TIME];
    if (isDue && size >= LEAST_SWEEP_SIZE) this.#sweep(stripe, now);
  }

  /** Removes a stripe's full buckets. Returns the time when the next of the others will be full. */
  #sweep(stripe: Stripe, now: number): number {
    const table = this.#table, { burst } = this.rate;
    const copy = table.copyStripe(stripe, WordBuffer.rent());
    let soonest = Infinity, left = 0;
    for (const entry of entriesOn(copy)) {
      this.#load(copy.words, entry);
      const delay = this.#delay(burst, now);
      if (delay > 0) {
        soonest = Math.min(soonest, now + delay);
        left++;
      } else {
        // A bucket that was used after the copy was made has other words, and stays.
        const key = keyOfEntry(copy, entry);
        table.compareExchange(key, this.#bucket, NOTHING);
        key.release();
      }
    }
    copy.release();
    this.#sweeps[stripe.index * SWEEP_FLOATS + SWEEP_SIZE] = 2 * left;
    this.#sweeps[stripe.index * SWEEP_FLOATS + SWEEP_TIME] = now + this.#timeToAdd(burst);
    return soonest;
  }
}
