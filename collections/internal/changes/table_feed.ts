// The feed of a hash table. It copies the entries that each stripe's log names, and afterwards,
// with no latch held, compares them with the images of what it has already reported.
//
// A poll must end with all stripes held, so that it shows one moment. To keep that short, it gives
// up there once it has copied much, copies the rest one stripe at a time, and then tries again with
// only what has changed meanwhile.

import { WordBuffer } from "../../codec/word_buffer.ts";
import { entryEnd, keyEnd, keyStart, PRESENT, stateOf, valueStart } from "../table/entry.ts";
import type { Stripe } from "../table/stripe.ts";
import type { TypedTable } from "../table/typed_table.ts";
import type { ChangeFeed, EntryChange } from "./change_feed.ts";
import { imageOf } from "./image.ts";
import type { ChangedKeys } from "./stripe_log.ts";

/** How much is copied with all stripes held before giving up: about a third of a millisecond. */
const MOST_WORDS_WITH_ALL_HELD = 2 ** 15;
/**
 * How often it gives up. Writers may change entries as fast as they are copied, and a poll must
 * end.
 */
const MOST_RETRIES = 4;
const ALL_BITS = -1;

/** An entry as it was last reported. */
interface Reported<K> {
  key: K;
  hash: number;
  keyImage: string;
  valueImage: string;
}

/** What the feed knows of one stripe. */
interface Progress<K> {
  stripe: Stripe;
  /** Of the stripe's log, at the last poll. */
  checkpoint: number | undefined;
  /** By the buckets of the log, which hold some 30 entries each in a table of a million. */
  buckets: (Reported<K>[] | undefined)[];
}

/** Entries of one stripe at one moment. */
interface Copy {
  checkpoint: number;
  /** The keys that were looked for; without it, all were. */
  scope: ChangedKeys | undefined;
  buffer: WordBuffer;
  /** Where each entry starts on the buffer, which other copies may share, and its hash. */
  entries: number[];
  hashes: number[];
}

/** How one stripe differs from what was reported. */
interface Difference<K, V> {
  removed: Reported<K>[];
  written: { reported: Reported<K>; old: Reported<K> | undefined; value: V }[];
}

/** Follows a typed table. */
export class TableFeed<K, V> implements ChangeFeed<EntryChange<K, V>> {
  readonly #source: TypedTable<K, V>;
  #stripes: Progress<K>[];

  constructor(source: TypedTable<K, V>) {
    this.#source = source;
    this.#stripes = source.table.stripes.map((stripe) => (
      { stripe, checkpoint: undefined, buckets: new Array(stripe.log.bucketMask + 1) }
    ));
    source.table.countFeed(1);
  }

  poll(): EntryChange<K, V>[] {
    const buffer = WordBuffer.rent(), copies = this.#copyToOneMoment(buffer);
    // Nothing is remembered until all is decoded, since a custom codec may throw.
    const differences = this.#stripes.map((progress, i) => this.#compare(progress, copies[i]));
    const changes: EntryChange<K, V>[] = [];
    differences.forEach(({ removed, written }, i) => {
      const progress = this.#stripes[i];
      progress.checkpoint = copies[i].at(-1)?.checkpoint ?? progress.checkpoint;
      for (const reported of removed) {
        const bucket = bucketOf(progress, reported.hash);
        bucket.splice(bucket.indexOf(reported), 1);
        changes.push({ key: reported.key, value: undefined });
      }
      for (const { reported, old, value } of written) {
        if (old === undefined) bucketOf(progress, reported.hash).push(reported);
        else old.valueImage = reported.valueImage;
        changes.push({ key: reported.key, value });
      }
    });
    buffer.release();
    return changes;
  }

  close(): void {
    if (this.#stripes.length === 0) return;
    this.#stripes = [];
    this.#source.table.countFeed(-1);
  }

  /** For each stripe, copies that lead to the same moment when laid over one another in order. */
  #copyToOneMoment(buffer: WordBuffer): Copy[][] {
    const { access } = this.#source.table, stripes = this.#stripes;
    const copies = stripes.map((): Copy[] => []);
    for (let retries = 0;; retries++) {
      const limit = retries < MOST_RETRIES ? buffer.length + MOST_WORDS_WITH_ALL_HELD : Infinity;
      const isComplete = access.withAll(() =>
        stripes.every((progress, i) => {
          if (buffer.length > limit) return false;
          this.#copyChanges(progress, copies[i], buffer);
          return true;
        })
      );
      if (isComplete) return copies;
      stripes.forEach((progress, i) => {
        // A buffer of its own, since growing one that holds other stripes would lengthen the hold.
        const own = new WordBuffer();
        access.withStripe(progress.stripe, () => this.#copyChanges(progress, copies[i], own));
      });
    }
  }

  /** With the stripe held, adds to `copies` what has changed since the last. */
  #copyChanges(
    { stripe, checkpoint: polled }: Progress<K>,
    copies: Copy[],
    buffer: WordBuffer,
  ): void {
    const { log } = stripe;
    const previous = copies.at(-1)?.checkpoint ?? polled, checkpoint = log.checkpoint();
    if (checkpoint === previous) return;
    const words = this.#source.table.memory.current();
    const entries: number[] = [], hashes: number[] = [];
    function copy(entry: number, hash: number, slot: number): void {
      if (stateOf(words, entry) !== PRESENT) return;
      entries.push(stripe.format.copyEntry(words, slot, buffer));
      hashes.push(hash);
    }
    const scope = previous === undefined ? undefined : log.since(previous);
    if (scope === undefined) stripe.forEach(copy);
    else {
      for (const hash of scope.hashes) stripe.forEachMatching(hash, ALL_BITS, copy);
      for (const bucket of scope.buckets) stripe.forEachMatching(bucket, log.bucketMask, copy);
    }
    copies.push({ checkpoint, scope, buffer, entries, hashes });
  }

  #compare(progress: Progress<K>, copies: readonly Copy[]): Difference<K, V> {
    const source = this.#source, written: Difference<K, V>["written"] = [];
    const covered = new Coverage(progress.stripe.log.bucketMask), present = new Set<Reported<K>>();
    // Latest first: what a later copy looked for is out of date in the earlier ones.
    for (const { scope, buffer, entries, hashes } of copies.toReversed()) {
      for (let i = 0; i < entries.length; i++) {
        const entry = entries[i], hash = hashes[i];
        if (covered.includes(hash)) continue;
        const { words } = buffer, start = valueStart(words, entry);
        const keyImage = imageOf(source.keys, buffer, spellingStart(words, entry), start);
        const valueImage = imageOf(source.values, buffer, start, entryEnd(words, entry));
        const old = bucketOf(progress, hash).find((each) =>
          each.hash === hash && each.keyImage === keyImage
        );
        if (old !== undefined) present.add(old);
        if (old?.valueImage === valueImage) continue;
        const key = old === undefined ? source.readKey(buffer, entry) : old.key;
        const value = source.readValue(buffer, entry);
        written.push({ reported: { key, hash, keyImage, valueImage }, old, value });
      }
      covered.add(scope);
    }
    const removed: Reported<K>[] = [];
    for (const bucket of covered.touchedBuckets() ?? progress.buckets.keys()) {
      for (const old of progress.buckets[bucket] ?? []) {
        if (!present.has(old) && covered.includes(old.hash)) removed.push(old);
      }
    }
    return { removed, written };
  }
}

/** The union of some copies' scopes. */
class Coverage {
  readonly #bucketMask: number;
  readonly #hashes = new Set<number>();
  readonly #buckets = new Set<number>();
  #isWhole = false;

  constructor(bucketMask: number) {
    this.#bucketMask = bucketMask;
  }

  add(scope: ChangedKeys | undefined): void {
    if (scope === undefined) this.#isWhole = true;
    for (const hash of scope?.hashes ?? []) this.#hashes.add(hash);
    for (const bucket of scope?.buckets ?? []) this.#buckets.add(bucket);
  }

  includes(hash: number): boolean {
    return this.#isWhole || this.#hashes.has(hash) || this.#buckets.has(hash & this.#bucketMask);
  }

  /** The buckets that it covers wholly or in part, or `undefined` for all. */
  touchedBuckets(): Set<number> | undefined {
    if (this.#isWhole) return undefined;
    const buckets = new Set(this.#buckets);
    for (const hash of this.#hashes) buckets.add(hash & this.#bucketMask);
    return buckets;
  }
}

/** Where the key starts as it was given, so that a new spelling counts as another key. */
function spellingStart(words: Int32Array, entry: number): number {
  const end = keyEnd(words, entry);
  return end === valueStart(words, entry) ? keyStart(entry) : end + 1;
}

function bucketOf<K>({ stripe, buckets }: Progress<K>, hash: number): Reported<K>[] {
  return buckets[hash & stripe.log.bucketMask] ??= [];
}
