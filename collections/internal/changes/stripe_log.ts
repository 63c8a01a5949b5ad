// Which keys of one stripe have changed, kept while a feed follows the table. Use it under the
// stripe's latch.
//
// It records keys, not writes, so it has a fixed size and no number of writes overruns it. The low
// bits of a key's hash pick a bucket, which holds the last hash that was written there. If a feed
// finds that another was displaced since it last looked, it reads all the keys of that bucket.
// Feeds erase nothing, so any number of them share one log.
//
// A change is noted before it is made, so a writer's death can only cause a needless comparison.

import type { Heap } from "../memory/heap.ts";
import type { Memory } from "../memory/memory.ts";

// Words in the stripe:
//   EPOCH  a clock, which wraps: a writer makes it odd, and a feed moves it on to the next even
//   BLOCK  the block below, or 0
const EPOCH = 0;
const BLOCK = 1;

// Words of the block:
//   CLEARED  the epoch in which the stripe was last emptied
//   GROUPS   for each run of 32 buckets, the epoch of its last write, so that feeds can skip it
//   buckets, each with
//     HASH       the last one that was written
//     WRITTEN    the epoch of that write
//     DISPLACED  the epoch of the last write of another hash
const CLEARED = 0;
const GROUPS = 1;
const HASH = 0;
const WRITTEN = 1;
const DISPLACED = 2;
const BUCKET_WORDS = 3;

const GROUP_BITS = 5;

/** Keeps the logs of a table under 400 KB. With more, fewer keys would share a bucket. */
const MOST_BUCKETS = 1024;
/** The logs of a table take at most this part of its `maxBytes`. */
const MEMORY_SHARE = 1 / 32;

/** What may have changed in a stripe: the keys with these hashes, and all in these buckets. */
export interface ChangedKeys {
  hashes: number[];
  buckets: number[];
}

/** The log, in the two words from `at` on, of one of a table's `stripes`. */
export class StripeLog {
  /** The bits of a hash that pick its bucket. */
  readonly bucketMask: number;
  readonly #memory: Memory;
  readonly #heap: Heap;
  readonly #at: number;
  /** Where the buckets start in the block. */
  readonly #buckets: number;

  constructor(
    { memory, heap, stripes }: { memory: Memory; heap: Heap; stripes: number },
    at: number,
  ) {
    this.#memory = memory;
    this.#heap = heap;
    this.#at = at;
    const affordable = Math.max(memory.limit * MEMORY_SHARE / stripes / BUCKET_WORDS, 1);
    this.bucketMask = Math.min(2 ** Math.floor(Math.log2(affordable)), MOST_BUCKETS) - 1;
    this.#buckets = GROUPS + (this.bucketMask >> GROUP_BITS) + 1;
  }

  /** Notes that an entry with this hash is about to change. */
  note(words: Int32Array, hash: number): void {
    const epoch = words[this.#at + EPOCH] |= 1, block = words[this.#at + BLOCK];
    if (block === 0) return;
    const index = hash & this.bucketMask, bucket = block + this.#buckets + index * BUCKET_WORDS;
    words[block + GROUPS + (index >> GROUP_BITS)] = epoch;
    if (words[bucket + HASH] !== hash) {
      words[bucket + DISPLACED] = words[bucket + WRITTEN];
      words[bucket + HASH] = hash;
    }
    words[bucket + WRITTEN] = epoch;
  }

  /** Notes that every entry is about to change. */
  noteAll(): void {
    const words = this.#memory.current();
    const epoch = words[this.#at + EPOCH] |= 1, block = words[this.#at + BLOCK];
    if (block !== 0) words[block + CLEARED] = epoch;
  }

  /** Returns a checkpoint for `since`. It equals the previous one if nothing has changed. */
  checkpoint(): number {
    const { words } = this.#memory;
    words[this.#at + EPOCH] += words[this.#at + EPOCH] & 1;
    return words[this.#at + EPOCH];
  }

  /** What has changed since the checkpoint, or `undefined` if any key may have. */
  since(checkpoint: number): ChangedKeys | undefined {
    const words = this.#memory.current(), block = words[this.#at + BLOCK];
    const elapsed = words[this.#at + EPOCH] - checkpoint >>> 0;
    const isRecent = (epoch: number): boolean => epoch - checkpoint - 1 >>> 0 < elapsed;
    if (block === 0 || isRecent(words[block + CLEARED])) return undefined;
    const changed: ChangedKeys = { hashes: [], buckets: [] };
    for (let group = 0; group <= this.bucketMask >> GROUP_BITS; group++) {
      if (!isRecent(words[block + GROUPS + group])) continue;
      const end = Math.min(group + 1 << GROUP_BITS, this.bucketMask + 1);
      for (let index = group << GROUP_BITS; index < end; index++) {
        const bucket = block + this.#buckets + index * BUCKET_WORDS;
        if (!isRecent(words[bucket + WRITTEN])) continue;
        if (isRecent(words[bucket + DISPLACED])) changed.buckets.push(index);
        else changed.hashes.push(words[bucket + HASH]);
      }
    }
    return changed;
  }

  /** Starts or ends the log. With no memory for it, feeds read the whole stripe when it changes. */
  setEnabled(isEnabled: boolean): void {
    const length = this.#buckets + (this.bucketMask + 1) * BUCKET_WORDS;
    const block = isEnabled ? this.#heap.allocate(length) : 0;
    const { words } = this.#memory, old = words[this.#at + BLOCK];
    if (block !== 0) words.fill(0, block, block + length);
    words[this.#at + BLOCK] = block;
    if (old !== 0) this.#heap.free(old);
  }
}
