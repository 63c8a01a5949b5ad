// A token bucket for each key, in a hash table.
//
// Nothing refills a bucket: its level at any time follows from its last write. A key with no entry
// has a full bucket, so the entry of one that has filled up again can go at any moment. New keys
// pay for that: now and then, one removes the full buckets of its stripe.
//
// Words of a bucket:
//   PERMITS  two words: how many it held
//   TIME     two words: when, by `sharedNow`

import {
  type Futex,
  type Layout,
  settingsOf,
  type Shared,
  sharedNow,
} from "@interlock/sync/internal";
import { floatAt, WordBuffer } from "../codec/word_buffer.ts";
import { CapacityError } from "../errors.ts";
import { wordLimit } from "./memory/memory.ts";
import { entriesOn, keyOfEntry, loadValue, NOTHING, PRESENT } from "./table/entry.ts";
import { floorToPowerOfTwo, MOST_STRIPES, type Table } from "./table/table.ts";
import { TypedTable, typedTableLayout } from "./table/typed_table.ts";

const PERMITS = 0;
const TIME = 2;

// The reserved words have two floats for each stripe. Its next sweep is due when it reaches either:
//   SWEEP_SIZE  twice the size that the last one left, so that the keys added since pay for it
//   SWEEP_TIME  the time by which each bucket that the last one left is full, or has been used again
// They are read and written with no latch: any values only move the moment of a sweep.
const SWEEP_SIZE = 0;
const SWEEP_TIME = 1;
const SWEEP_FLOATS = 2;
const SWEEP_WORDS = 2 * SWEEP_FLOATS;
/** A stripe with fewer keys is not worth sweeping. */
const LEAST_SWEEP_SIZE = 8;
/** A table has at most one stripe for so many bytes. */
const BYTES_PER_STRIPE = 4096;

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
  /** No user code runs while this is in use, so one serves all calls. */
  readonly #bucket = new WordBuffer();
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
    return key === undefined ? WordBuffer.rent() : this.#entries.lookupKey(key);
  }

  /** Where the key's waiters sleep. Only time ends their wait, so no call needs to wake them. */
  futexOf(key: WordBuffer): Futex {
    return this.#table.waiters.futexOf(this.#table.hashOf(key));
  }

  /** The milliseconds until the key's bucket holds `count` permits: 0 if it does now. */
  delayOf(key: WordBuffer, count: number): number {
    if (this.#table.read(key, this.#bucket) !== PRESENT) return 0;
    return this.#delay(count, sharedNow());
  }

  /** Takes `count` permits and returns 0, or takes none and returns the milliseconds to wait. */
  take(key: WordBuffer, count: number): number {
    try {
      return this.#take(key, count);
    } catch (error) {
      if (!(error instanceof CapacityError) || sharedNow() < this.#nothingToSweepUntil) throw error;
      const now = sharedNow(), soonest = this.#table.stripes.map((_, i) => this.#sweep(i, now));
      // A bucket that is added from now on lacks a permit at least.
      this.#nothingToSweepUntil = Math.min(...soonest, now + this.#timeToAdd(1));
      return this.#take(key, count);
    }
  }

  #take(key: WordBuffer, count: number): number {
    const bucket = this.#bucket;
    let now = 0, delay = 0, isNew = false;
    this.#table.modify(key, () => {
      // Read under the latch: with an earlier time, a new bucket would get permits from before the
      // sweep that removed its predecessor.
      now = sharedNow();
      isNew = bucket.tag !== PRESENT;
      if (isNew) this.#setBucket(this.rate.burst, now);
      delay = this.#delay(count, now);
      if (delay === 0) this.#withdraw(count, now);
      return bucket;
    }, bucket);
    if (isNew) this.#sweepIfDue(key, now);
    return delay;
  }

  /** From `now`, the time until `#bucket` holds `count` permits. */
  #delay(count: number, now: number): number {
    const { words } = this.#bucket, missing = count - floatAt(words, PERMITS);
    return missing <= 0 ? 0 : Math.max(floatAt(words, TIME) + this.#timeToAdd(missing) - now, 0);
  }

  #withdraw(count: number, now: number): void {
    const { words } = this.#bucket, { limit, interval, burst } = this.rate;
    // Threads' clocks differ slightly, and a bucket's time must not go back.
    const then = floatAt(words, TIME), time = Math.max(now, then);
    const permits = Math.min(floatAt(words, PERMITS) + (time - then) * limit / interval, burst);
    this.#setBucket(permits - count, time);
  }

  #setBucket(permits: number, time: number): void {
    const bucket = this.#bucket;
    bucket.tag = PRESENT;
    bucket.length = 0;
    bucket.writeFloat(permits);
    bucket.writeFloat(time);
  }

  #timeToAdd(permits: number): number {
    return permits * this.rate.interval / this.rate.limit;
  }

  #sweepIfDue(key: WordBuffer, now: number): void {
    const table = this.#table, stripe = table.stripeOf(table.hashOf(key)), { size } = stripe;
    const index = table.stripes.indexOf(stripe), at = index * SWEEP_FLOATS;
    const isDue = size >= this.#sweeps[at + SWEEP_SIZE] || now >= this.#sweeps[at + SWEEP_TIME];
    if (isDue && size >= LEAST_SWEEP_SIZE) this.#sweep(index, now);
  }

  /** Removes a stripe's full buckets. Returns the time when the next of the others will be full. */
  #sweep(index: number, now: number): number {
    const table = this.#table, { burst } = this.rate;
    const copy = table.copyStripe(table.stripes[index], WordBuffer.rent());
    let soonest = Infinity, left = 0;
    for (const entry of entriesOn(copy)) {
      loadValue(copy.words, entry, this.#bucket);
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
    this.#sweeps[index * SWEEP_FLOATS + SWEEP_SIZE] = 2 * left;
    this.#sweeps[index * SWEEP_FLOATS + SWEEP_TIME] = now + this.#timeToAdd(burst);
    return soonest;
  }
}
