import { type Barrier, expose } from "@interlock/sync";
import {
  type ConcurrentCache,
  type ConcurrentMultiMap,
  type ConcurrentSet,
  type Lazy,
  type SharedValue,
  transact,
  type WriteOnce,
} from "../mod.ts";

type Pairs = ConcurrentMultiMap<number, number>;

const upTo = (length: number): number[] => Array.from({ length }, (_, i) => i);

const finishers: ((value: number) => void)[] = [];

export const api = expose({
  /** Calls a method here for each list of arguments, and returns how many results were true. */
  countTrue: (target: object, method: string, calls: unknown[][]): number =>
    calls.filter((args) => Reflect.get(target, method).apply(target, args)).length,
  /** Moves numbers between a set and a multimap, failing now and then half way. */
  shuttle(
    free: ConcurrentSet<number>,
    taken: Pairs,
    { id, count }: { id: number; count: number },
  ): void {
    for (let i = 0; i < 3000; i++) {
      const item = (i * 7 + id) % count, key = item % 3;
      try {
        transact(id % 2 ? [free, taken] : [taken, free], () => {
          const wasFree = free.delete(item);
          if (wasFree === taken.delete(key, item)) throw new Error(`Out of step at ${item}`);
          if (i % 5 === 0) throw i;
          wasFree ? taken.add(key, item) : free.add(item);
        });
      } catch (error) {
        if (error !== i) throw error;
      }
    }
  },
  /**
   * Reads and writes a cache whose values follow from their keys, and returns the greatest size.
   */
  churn(cache: ConcurrentCache<number, string>, id: number): number {
    const valueOf = (key: number): string => `${key}.`.repeat(key % 9);
    let greatest = 0;
    for (let i = 0, seed = id; i < 20_000; i++) {
      seed = Math.imul(seed, 1664525) + 1013904223 >>> 0;
      const key = (seed >>> 8) % 400;
      if (seed >>> 29 === 0) cache.delete(key);
      else if (seed >>> 29 === 1) cache.set(key, valueOf(key), { ttl: i % 2 });
      else if (cache.getOrComputeSync(key, valueOf) !== valueOf(key)) throw new Error("Torn");
      if (i % 50 === 0) greatest = Math.max(greatest, cache.size);
    }
    return greatest;
  },
  /** Asks for each key, and counts the loads of each in `runs`. */
  loadAll: (cache: ConcurrentCache<number, number>, runs: Int32Array): number[] =>
    upTo(runs.length).map((key) =>
      cache.getOrComputeSync(key, () => (Atomics.add(runs, key, 1), -key - 1))
    ),
  /** Starts a factory for each key, which `finishLoading` ends. */
  startLoading(cache: ConcurrentCache<number, number>, count: number): void {
    for (const key of upTo(count)) {
      cache.getOrCompute(key, () => new Promise<number>((resolve) => finishers[key] = resolve));
    }
  },
  finishLoading: (key: number): void => finishers[key](key),
  dieLoading: (cache: ConcurrentCache): unknown =>
    cache.getOrComputeSync("key", () => (close(), 0)),
  /** Adds 1 to all the elements, whose number varies, and fails on reading a mixed array. */
  raise(shared: SharedValue<number[]>, rounds: number): void {
    for (let i = 0; i < rounds; i++) {
      shared.update(([old]) => Array(1 + old % 40).fill(old + 1));
      const read = shared.get();
      if (read.some((each) => each !== read[0])) throw new Error(`Torn: ${read}`);
    }
  },
  /** Follows the changes until the value starts with `last`. */
  follow(shared: SharedValue<number[]>, last: number): number {
    let { version } = shared;
    while (shared.get()[0] !== last) version = shared.waitForChangeSync(version);
    return shared.version;
  },
  /** Offers `id` to each, and counts the runs of each one's factories. */
  getAll: (all: Lazy<number>[], id: number, runs: Int32Array): number[] =>
    all.map((lazy, i) => lazy.getSync(() => (Atomics.add(runs, i, 1), id))),
  /** Its factory ends only once those of all the barrier's participants are running. */
  getTogether: (lazy: Lazy<number>, id: number, barrier: Barrier): number =>
    lazy.getSync(() => (barrier.signalAndWaitSync(), id)),
  dieMaking: (lazy: Lazy): unknown => lazy.getSync(() => (close(), 0)),
  trySetAll: (all: WriteOnce<number>[], id: number): boolean[] =>
    all.map((once) => once.trySet(id)),
  waitForAll: (all: WriteOnce<number>[]): number[] => all.map((once) => once.waitSync()),
});
