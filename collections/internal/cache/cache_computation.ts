import { sharedNow } from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { PRESENT } from "../table/entry.ts";
import { EntryComputation, type KeyClaim } from "../table/entry_computation.ts";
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

/** The promise form, for error messages. */
export const GET_OR_COMPUTE = "ConcurrentCache.getOrCompute";

/** The options of one call, checked. */
export interface ComputeSettings {
  ttl: number;
  onRefreshError: ((error: unknown) => void) | undefined;
}

/**
 * One call of `getOrCompute`. A stale value stays while it is refreshed, with the claim in its
 * header.
 */
export class CacheComputation<K, V> extends EntryComputation<V> {
  stale: V | undefined;
  readonly onRefreshError: ((error: unknown) => void) | undefined;
  protected override readonly headerWords = VALUE;
  readonly #cache: CacheTable<K, V>;
  readonly #ttl: number;

  constructor(
    cache: CacheTable<K, V>,
    key: K,
    { ttl, onRefreshError }: ComputeSettings,
  ) {
    super(GET_OR_COMPUTE, cache.entries, cache.entries.storedKey(key));
    this.onRefreshError = onRefreshError;
    this.#cache = cache;
    this.#ttl = ttl;
  }

  protected override replaceClaim({ key, claim }: KeyClaim, value: V): V {
    const next = encodeEntry(this.values, value, expiryAfter(this.#ttl));
    this.#cache.store.put(key, next, (words, entry) => hasClaim(words, entry, claim));
    const copy = decodeEntry(this.values, next);
    next.release();
    return copy;
  }

  protected override removeClaim({ key, claim }: KeyClaim): void {
    this.#cache.store.withdraw(key, claim);
  }

  protected override decode(key: WordBuffer, stored: WordBuffer): V | undefined {
    const isUsable = isFresh(stored.words, 0) ||
      this.#isStale(stored) && isRefreshing(stored.words, 0);
    return isUsable ? this.#cache.hit(key, stored) : undefined;
  }

  protected override tryClaim({ key, claim }: KeyClaim, stored: WordBuffer): boolean {
    const { store } = this.#cache, isUnchanged = holding(stored);
    if (stored.tag !== PRESENT) {
      const isClaimed = store.put(key, claim, isUnchanged);
      if (isClaimed) store.counters.increment(MISSES);
      return isClaimed;
    }
    if (!this.#isStale(stored)) {
      // The next try finds no entry, or the claim of a refresh that has outlasted the stale value.
      store.removeValue(key, isUnchanged);
      return false;
    }
    const stale = decodeEntry(this.values, stored);
    if (!store.claimInPlace(key, claim, isUnchanged)) return false;
    store.counters.increment(HITS);
    this.stale = stale;
    return true;
  }

  #isStale(expired: WordBuffer): boolean {
    return expiryAt(expired.words, 0) + this.#cache.staleFor > sharedNow();
  }
}
