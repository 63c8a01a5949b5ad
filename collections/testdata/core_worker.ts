import { expose } from "@interlock/sync";
import type { BlockingCollection, ConcurrentDictionary, ConcurrentQueue } from "../mod.ts";
import { transact } from "../transact.ts";

type Counts = ConcurrentDictionary<unknown, number>;

export const api = expose({
  /** Calls a method here, and returns its result. */
  invoke: (target: object, method: string, ...args: unknown[]): unknown =>
    Reflect.get(target, method).apply(target, args),
  async produce(to: BlockingCollection, items: unknown[], sync: boolean): Promise<void> {
    for (const item of items) sync ? to.addSync(item) : await to.add(item);
  },
  consume: (from: BlockingCollection, sync: boolean): unknown[] | Promise<unknown[]> =>
    sync ? [...from.consumeSync()] : Array.fromAsync(from),
  /** Adds until it is refused, and returns how many went in. */
  flood(to: BlockingCollection<number>): number {
    for (let count = 0;; count++) {
      try {
        to.addSync(count);
      } catch (error) {
        if ((error as Error).name !== "CompletedError") throw error;
        return count;
      }
    }
  },
  enqueueRanges(queue: ConcurrentQueue, id: number, count: number): void {
    for (let i = 0; i < count; i++) queue.enqueueRange([[id, i, 0], [id, i, 1], [id, i, 2]]);
  },
  /** Writes keys of its own at random, checks each against a Map, and returns that. */
  churn(dictionary: ConcurrentDictionary<string, string>, id: number): Map<string, string> {
    const model = new Map<string, string>();
    for (let i = 0, seed = id + 1; i < 30_000; i++) {
      seed = Math.imul(seed, 1664525) + 1013904223 >>> 0;
      const key = `${id}/${(seed >>> 8) % 4000}`;
      if (dictionary.get(key) !== model.get(key)) throw new Error(`Wrong value for ${key}`);
      if (seed >>> 30 === 0) {
        if (dictionary.delete(key) !== model.delete(key)) throw new Error(`Wrong delete of ${key}`);
      } else {
        const value = key.repeat(seed >>> 27 & 7);
        dictionary.set(key, value);
        model.set(key, value);
      }
    }
    return model;
  },
  count(counts: Counts, rounds: number): void {
    for (let i = 0; i < rounds; i++) {
      counts.increment(i % 7);
      counts.addOrUpdate("all", 1, (old) => old + 1);
    }
  },
  /** Increments keys 0 to 6 in turn, while keys of its own come and go. */
  countAmongOthers(counts: Counts, id: number, rounds: number): void {
    const keyAt = (i: number): number => (id + 1) * 100_000 + i, lifetime = 300;
    for (let i = 0; i < rounds + lifetime; i++) {
      if (i < rounds) counts.set(keyAt(i), i).increment(i % 7);
      const old = i - lifetime;
      if (old >= 0 && (counts.get(keyAt(old)) !== old || !counts.delete(keyAt(old)))) {
        throw new Error(`Wrong value for ${keyAt(old)}`);
      }
    }
  },
  /** Rewrites one key with uniform arrays of many sizes, and fails on reading a mixed one. */
  scribble(dictionary: ConcurrentDictionary<number, number[]>, id: number): void {
    for (let i = 0; i < 30_000; i++) {
      dictionary.set(0, new Array(1 + (i >> 3) % 12).fill(i * 8 + id));
      const read = dictionary.get(0)!;
      if (read.some((each) => each !== read[0])) throw new Error(`Torn: ${read}`);
    }
  },
  computeAll(values: Counts, runs: Int32Array): number[] {
    return Array.from(runs, (_, key) =>
      values.getOrComputeSync(key, () => {
        Atomics.add(runs, key, 1);
        return key * 2;
      }));
  },
  dieComputing: (values: Counts): number => values.getOrComputeSync("key", () => (close(), 0)),
  dieInTransaction: (values: Counts): void => transact([values], () => (values.set(1, 1), close())),
  /** Sets word 0 inside a transaction, and stays there until word 1 is set. */
  holdInTransaction: (values: Counts, flags: Int32Array): void =>
    transact([values], () => {
      Atomics.store(flags, 0, 1);
      while (Atomics.load(flags, 1) === 0) Atomics.wait(flags, 1, 0, 5);
    }),
  /** Moves units between two dictionaries, failing now and then after half of a move. */
  move(from: Counts, to: Counts, rounds: number): void {
    for (let i = 0; i < rounds; i++) {
      try {
        transact([from, to], () => {
          from.increment("units", -1);
          if (i % 5 === 0) throw i;
          to.increment("units", 1);
          if (from.get("units")! + to.get("units")! !== 0) throw new Error("Out of step");
        });
      } catch (error) {
        if (error !== i) throw error;
      }
    }
  },
});
