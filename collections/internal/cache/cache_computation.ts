import { sharedNow } from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { PRESENT } from "../table/entry.ts";
import { EntryComputation } from "../table/entry_computation.ts";
import {
  decodeEntry,
  encodeEntry,
  expiryAfter,
  expiryAt,
  hasClaim,
  isFresh,
  isRefreshing,
  VALUE,
} from "./cache_entry.ts";
import { holding } from "./cache_store.ts";
import type { CacheTable } from "./cache_table.ts";
import { HITS, MISSES } from "./counters.ts";

/** One call of `getOrCompute`. A stale value stays while it is refreshed, with the claim in its header. */
export class CacheComputation<K, V> extends EntryComputation<V> {
  stale: V | undefined;
  readonly onRefreshError: ((error: unknown) => void) | undefined;
  protected override readonly headerWords = VALUE;
  readonly #cache: CacheTable<K, V>;
  readonly #ttl: number;

  constructor(
    cache: CacheTable<K, V>,
    key: K,
    { ttl, onRefreshError }: { ttl: number; onRefreshError?: (error: unknown) => void },
  ) {
    super("ConcurrentCache.getOrCompute", cache.entries, cache.entries.storedKey(key));
    this.onRefreshError = onRefreshError;
    this.#cache = cache;
    this.#ttl = ttl;
  }

  override store(value: V): V {
    const next = encodeEntry(this.values, value, expiryAfter(this.#ttl));
    this.#cache.store.put(this.key, next, (words, entry) => hasClaim(words, entry, this.claim!));
    const copy = decodeEntry(this.values, next);
    next.release();
    return copy;
  }

  override withdraw(): void {
    this.#cache.store.withdraw(this.key, this.claim!);
  }

  protected override decode(stored: WordBuffer): V | undefined {
    const isUsable = isFresh(stored.words, 0) ||
      this.#isStale(stored) && isRefreshing(stored.words, 0);
    return isUsable ? this.#cache.hit(this.key, stored) : undefined;
  }

  protected override tryClaim(stored: WordBuffer): boolean {
    const { store } = this.#cache, isUnchanged = holding(stored);
    if (stored.tag !== PRESENT) {
      const isClaimed = store.put(this.key, this.claim!, isUnchanged);
      if (isClaimed) store.counters.increment(MISSES);
      return isClaimed;
    }
    if (!this.#isStale(stored)) {
      // The next try finds no entry, or the claim of a refresh that has outlasted the stale value.
      store.removeValue(this.key, isUnchanged);
      return false;
    }
    const stale = decodeEntry(this.values, stored);
    if (!store.claimInPlace(this.key, this.claim!, isUnchanged)) return false;
    store.counters.increment(HITS);
    this.stale = stale;
    return true;
  }

  #isStale(expired: WordBuffer): boolean {
    return expiryAt(expired.words, 0) + this.#cache.staleFor > sharedNow();
  }
}
