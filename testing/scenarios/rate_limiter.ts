import { RateLimiter } from "@interlock/collections";
import { CancellationTokenSource } from "@interlock/sync";
import { type Random, scenario } from "../explorer/mod.ts";
import {
  bothForms,
  cancel,
  type Cancellable,
  type Cancelled,
  impatient,
} from "../explorer/waits.ts";

type Request = { key: number; count: number };
/** The permits that each key has used. */
type Used = Record<number, number>;

const BURST = 3;
const request = (random: Random): Request => ({ key: random.int(1, 2), count: random.int(1, 2) });
const hasPermits = (used: Used, { key, count }: Request) => (used[key] ?? 0) + count <= BURST;

/** No permit is added while a schedule lasts. */
export const permits = scenario<RateLimiter, Used>({
  create: () => new RateLimiter({ limit: 1, interval: 1e12, burst: BURST, maxBytes: 1024 }),
  initial: () => ({}),
  operations: {
    tryAcquire: {
      weight: 3,
      argument: request,
      run: (it, request) => it.tryAcquire(request),
      model(used, request: Request) {
        if (!hasPermits(used, request)) return false;
        used[request.key] = (used[request.key] ?? 0) + request.count;
        return true;
      },
    },
    retryAfter: {
      argument: request,
      run: (it, request) => it.retryAfter(request) === 0,
      model: hasPermits,
    },
  },
  last: ["tryAcquire", "retryAfter"],
  kill: true,
});

/**
 * Time alone lets each wait through, so none may sleep for ever, whoever is ahead of it or dies.
 */
export const waits = scenario<Cancellable & { limiter: RateLimiter }, Cancelled>({
  create: () => ({
    limiter: new RateLimiter({ limit: 1, interval: 3, maxBytes: 1024 }),
    source: new CancellationTokenSource(),
  }),
  initial: () => ({}),
  operations: {
    ...bothForms<Cancellable & { limiter: RateLimiter }, Cancelled>("acquire", {
      run: ({ limiter }, wait) => wait(limiter, "acquire"),
      model: impatient(() => {}, { isHeldBack: () => true }),
    }),
    cancel,
  },
  calls: [1, 3],
  last: ["acquire"],
  kill: true,
});

/** A bucket gets back one permit sooner than the clock can tell, and this many in no schedule. */
const PLENTY = 9e15;

/** New keys sweep the full buckets away, while others empty those for good. */
export const sweep = scenario<RateLimiter, { emptied: number[] }>({
  create() {
    const limiter = new RateLimiter({ limit: 1, interval: 1e-5, burst: PLENTY, maxBytes: 1280 });
    for (let key = 1; key <= 7; key++) limiter.tryAcquire({ key });
    return limiter;
  },
  initial: () => ({ emptied: [] }),
  operations: {
    addKey: {
      argument: (random) => 100 + random.unique(),
      run: (it, key) => it.tryAcquire({ key }),
      model: () => true,
    },
    empty: {
      weight: 2,
      argument: (random) => random.int(1, 2),
      run: (it, key) => it.tryAcquire({ key, count: PLENTY }),
      model: ({ emptied }, key) => !emptied.includes(key) && emptied.push(key) > 0,
    },
  },
  calls: [1, 3],
  last: ["empty", "empty"],
  kill: true,
});
