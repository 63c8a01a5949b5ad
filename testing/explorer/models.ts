// Models that many types share.

import type { Random } from "./random.ts";
import { BLOCKED, type ModelContext, type Operations, type Step, thrown } from "./scenario.ts";

/** Which item a take gets: the oldest, the newest, or any. */
export type Order = "fifo" | "lifo" | "any";

/** Sorts a result whose order is not promised. */
export function sorted<T>(items: Iterable<T>): T[] {
  return [...items].sort();
}

/** A string that no other call has, of a varying length, in which tearing would show. */
export function uniqueText(random: Random): string {
  return `${random.unique()}.`.repeat(random.pick([1, 2, 5, 12]));
}

/** The steps of a queue, stack or bag, whose state is an array with the oldest item first. */
export function itemSteps(order: Order) {
  const next = ({ length }: unknown[], { choose }: ModelContext): number =>
    order === "fifo" ? 0 : order === "lifo" ? length - 1 : choose(length);
  const take: Step<unknown[]> = (items, _, context) => items.splice(next(items, context), 1)[0];
  return {
    add: (items, item) => void items.push(item),
    addRange: (items, range) => void items.push(...range),
    take,
    peek: (items, _, context) => items[next(items, context)],
    drain(items, max = Infinity, context): unknown[] {
      const length = Math.min(max, items.length);
      if (order !== "any") return Array.from({ length }, () => take(items, undefined, context));
      // Each is chosen from behind the last, so that a subset is tried once and not in every order.
      let index = 0;
      return sorted(Array.from({ length }, (_, taken) => {
        index += context.choose(items.length - index - (length - taken) + 1);
        return items.splice(index, 1)[0];
      }));
    },
    toArray: (items) =>
      order === "fifo" ? items : order === "lifo" ? items.toReversed() : sorted(items),
    size: (items) => items.length,
    clear: (items) => void items.splice(0),
  } satisfies Record<string, Step<unknown[]>>;
}

/** What queues, stacks and bags have in common. */
export interface Items<T> {
  readonly size: number;
  tryPeek(): T | undefined;
  drain(max?: number): T[];
  toArray(): T[];
  clear(): void;
}

/** The operations of a queue, stack or bag, given the three whose names differ among them. */
export function itemOperations<Subject extends Items<T>, T>(
  order: Order,
  { item, add, addRange, take }: {
    item(random: Random): T;
    add(subject: Subject, item: T): unknown;
    addRange(subject: Subject, items: T[]): unknown;
    take(subject: Subject): T | undefined;
  },
): Operations<Subject, unknown[]> {
  const steps = itemSteps(order);
  const arrange = (items: T[]): T[] => order === "any" ? sorted(items) : items;
  return {
    add: { weight: 5, argument: item, run: (it, one) => void add(it, one), model: steps.add },
    addRange: {
      weight: 2,
      argument: (random) => Array.from({ length: random.int(2, 3) }, () => item(random)),
      run: (it, items) => void addRange(it, items),
      model: steps.addRange,
    },
    take: { weight: 5, run: (it) => take(it), model: steps.take },
    peek: { run: (it) => it.tryPeek(), model: steps.peek },
    drain: {
      argument: (random) => random.pick([2, undefined]),
      run: (it, max) => arrange(it.drain(max)),
      model: steps.drain,
    },
    toArray: { run: (it) => arrange(it.toArray()), model: steps.toArray },
    size: { run: (it) => it.size, model: steps.size },
    clear: { run: (it) => it.clear(), model: steps.clear },
  };
}

/** What types with keys and values have in common. */
export interface Entries<K, V> {
  readonly size: number;
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
  has(key: K): boolean;
  delete(key: K): boolean;
  toArray(): (readonly [K, V])[];
  clear(): void;
}

/** The operations of a type like `Map`, whose state is a `Map`. Keys must be primitives. */
export function mapOperations<K, V>(
  { key, value }: { key(random: Random): K; value(random: Random): V },
): Operations<Entries<K, V>, Map<K, V>> {
  const both = (run: (map: Entries<K, V> | Map<K, V>, argument: K & [K, V]) => unknown) => ({
    run,
    model: run,
  });
  return {
    set: {
      weight: 4,
      argument: (random) => [key(random), value(random)],
      ...both((map, [key, value]: [K, V]) => void map.set(key, value)),
    },
    get: { weight: 3, argument: key, ...both((map, key) => map.get(key)) },
    has: { argument: key, ...both((map, key) => map.has(key)) },
    delete: { weight: 2, argument: key, ...both((map, key) => map.delete(key)) },
    size: both((map) => map.size),
    clear: both((map) => map.clear()),
    toArray: { run: (map) => sorted(map.toArray()), model: (map) => sorted(map) },
  };
}

/** An exclusive lock, and a count that only its holder touches. */
export interface LockState {
  /** The thread that holds it. */
  holder: number | undefined;
  count: number;
}

/** The steps of an exclusive lock. */
export const lockSteps = {
  acquire(lock, _, { thread, isDead }): unknown {
    if (lock.holder !== undefined) return isDead(lock.holder) ? thrown("AbandonedError") : BLOCKED;
    lock.holder = thread;
  },
  tryAcquire(lock, _, context): unknown {
    const outcome = lockSteps.acquire(lock, _, context);
    return outcome === BLOCKED ? "busy" : outcome;
  },
  /** The model of {@linkcode increment}, which the next step's `release` reports. */
  increment: (lock) => void lock.count++,
  release(lock): number {
    lock.holder = undefined;
    return lock.count;
  },
  recover(lock, _, { isDead }): boolean {
    if (lock.holder === undefined || !isDead(lock.holder)) return false;
    lock.holder = undefined;
    return true;
  },
} satisfies Record<string, Step<LockState>>;

/** Adds 1 to a shared word in a way that goes wrong unless a lock is held, and returns the sum. */
export function increment(words: Int32Array): number {
  return words[0] = Atomics.load(words, 0) + 1;
}
