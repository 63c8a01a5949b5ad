import type { WaitOptions, WaitOptionsOrSignal } from "@interlock/sync";
import {
  assertInteger,
  assertOptions,
  attach,
  type Contender,
  describe,
  type Futex,
  optionsOf,
  park,
  parkSync,
  register,
  restartable,
  Shared,
  STATE,
  type Wait,
} from "@interlock/sync/internal";
import type { WordBuffer } from "./codec/word_buffer.ts";
import type { CollectionOptions } from "./internal/collection.ts";
import { waitGroupOf } from "./internal/table/futex_table.ts";
import { bucketsLayout, TokenBuckets } from "./internal/token_buckets.ts";

/** The options of a {@linkcode RateLimiter}. */
export interface RateLimiterOptions extends CollectionOptions {
  /** How many permits a key gains in each `interval`. They come evenly, not all at its end. */
  limit: number;
  /** The milliseconds in which a key gains `limit` permits. */
  interval: number;
  /** How many permits a key starts with, and the most that it can save up; `limit` by default. */
  burst?: number;
}

/** The permits that a call to a {@linkcode RateLimiter} asks for. */
export interface PermitRequest<K> {
  /** Whose permits. Keys are equal by content. Calls with no key share a bucket of their own. */
  key?: K;
  /** How many, from 1 to `burst`; 1 by default. */
  count?: number;
}

const POSITIVE = [1, Number.MAX_SAFE_INTEGER] as const;
/** A timer cannot run for more than about 24 days, so a longer wait looks again each day. */
const LONGEST_SLEEP = 86_400_000;

/**
 * Limits how often something happens, for each key and across all threads. Each key has a token
 * bucket, which takes memory only until it is full again.
 *
 * @example
 * ```ts
 * import { RateLimiter } from "@interlock/collections";
 * import { assert } from "@std/assert";
 *
 * const logins = new RateLimiter<string>({ limit: 2, interval: 60_000 });
 * assert(logins.tryAcquire({ key: "ada" }) && logins.tryAcquire({ key: "ada" }));
 * assert(!logins.tryAcquire({ key: "ada" })); // on any thread
 * assert(logins.retryAfter({ key: "ada" }) <= 30_000);
 * await logins.acquire({ key: "bob" });
 * ```
 */
export class RateLimiter<K = unknown> extends Shared {
  static {
    register(this, "RateLimiter", import.meta.url);
  }

  readonly #buckets = new TokenBuckets(this);

  /** Creates one in which every key has `burst` permits. */
  constructor(options: RateLimiterOptions) {
    super(() => {
      assertOptions(options);
      const { limit, interval, burst = limit, maxBytes } = options;
      assertInteger(limit, "limit", POSITIVE);
      assertInterval(interval);
      assertInteger(burst, "burst", POSITIVE);
      return bucketsLayout({ limit, interval, burst }, maxBytes);
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<K = unknown>(data: unknown): RateLimiter<K> {
    return attach(RateLimiter<K>, data);
  }

  /**
   * Takes all the permits or none, and tells whether it did. A new key throws `CapacityError` if
   * the buckets that are in use fill `maxBytes`.
   */
  tryAcquire(request: PermitRequest<K> = {}): boolean {
    const count = this.#countOf(request), key = this.#buckets.encodeKey(request.key);
    const delay = this.#buckets.take(key, count);
    key.release();
    return delay === 0;
  }

  /**
   * Waits until the key has the permits, and takes them. One thread's calls go in order for a key.
   */
  async acquire(options?: WaitOptionsOrSignal<PermitRequest<K> & WaitOptions>): Promise<void> {
    const wait = this.#waitFor(optionsOf(options));
    await park(wait, options);
    wait.key.release();
  }

  /** The blocking form of `acquire`. */
  acquireSync(options?: WaitOptionsOrSignal<PermitRequest<K> & WaitOptions>): void {
    const wait = this.#waitFor(optionsOf(options));
    parkSync(wait, options);
    wait.key.release();
  }

  /**
   * The milliseconds until the key has the permits, if no one else takes any: 0 if it has them now.
   */
  retryAfter(request: PermitRequest<K> = {}): number {
    const count = this.#countOf(request), key = this.#buckets.encodeKey(request.key);
    const delay = this.#buckets.delayOf(key, count);
    key.release();
    return delay;
  }

  /** What `console.log` shows. */
  [STATE](): unknown {
    return { ...this.#buckets.rate, buckets: this.#buckets.size };
  }

  #countOf(request: PermitRequest<K>): number {
    assertOptions(request);
    const { count } = request;
    if (count === undefined) return 1;
    assertInteger(count, "count", [1, this.#buckets.rate.burst]);
    return count;
  }

  #waitFor(request: PermitRequest<K> = {}): PermitWait {
    const count = this.#countOf(request);
    return new PermitWait(this.#buckets, this.#buckets.encodeKey(request.key), count);
  }
}

function assertInterval(interval: unknown): void {
  if (typeof interval === "number" && interval > 0 && interval < Infinity) return;
  const Failure = typeof interval === "number" ? RangeError : TypeError;
  throw new Failure(
    `Cannot use ${describe(interval)} as interval: it must be above 0 milliseconds, and finite`,
  );
}

/** One call's wait. Only the first of a key's waiters on a thread is tried, and so has a timer. */
class PermitWait implements Wait<true> {
  readonly name = "RateLimiter.acquire";
  readonly key: WordBuffer;
  recheck: number | undefined;
  readonly #buckets: TokenBuckets;
  readonly #count: number;

  constructor(buckets: TokenBuckets, key: WordBuffer, count: number) {
    this.key = key;
    this.#buckets = buckets;
    this.#count = count;
  }

  get futex(): Futex {
    return this.#buckets.futexOf(this.key);
  }

  get group(): string {
    return waitGroupOf(this.key);
  }

  attempt(contender?: Contender): true | undefined {
    const delay = restartable(contender, () => this.#buckets.take(this.key, this.#count));
    if (delay === 0) return true;
    this.recheck = Math.min(Math.ceil(delay), LONGEST_SLEEP);
  }
}
