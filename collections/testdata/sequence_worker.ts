import { expose, type ManualResetEventSlim } from "@interlock/sync";
import type {
  BlockingCollection,
  BufferPool,
  ConcurrentBag,
  ConcurrentList,
  ProducerConsumerCollection,
} from "../mod.ts";
import { transact } from "../transact.ts";
import "./sorted_store.ts";

export const api = expose({
  /** Calls a method here, and returns its result. */
  invoke: (target: object, method: string, ...args: unknown[]): unknown =>
    Reflect.get(target, method).apply(target, args),
  /** Adds `count` numbers from `first` on. */
  produce(to: BlockingCollection<number>, first: number, count: number): void {
    for (let i = 0; i < count; i++) to.addSync(first + i);
  },
  consume: (from: BlockingCollection, sync: boolean): unknown[] | Promise<unknown[]> =>
    sync ? [...from.consumeSync()] : Array.fromAsync(from),
  addRanges(to: ProducerConsumerCollection<unknown>, id: number, count: number): void {
    for (let i = 0; i < count; i++) to.tryAddRange([[id, i, 0], [id, i, 1], [id, i, 2]]);
  },
  /** Adds and takes in bursts, never more than it added. Returns what it took. */
  exchange(items: ProducerConsumerCollection<string>, id: number, count: number): unknown[] {
    const taken = [];
    for (let i = 1; i <= count; i++) {
      items.tryAdd(`${id}/${i}`.padEnd(i % 40));
      while (i % 50 === 0 && taken.length < i) taken.push(items.tryTake()?.trim());
    }
    return taken;
  },
  /** Replaces an item by adding first, until `done`. Returns how often the bag seemed empty. */
  relay(bag: ConcurrentBag<number>, done: ManualResetEventSlim): number {
    let misses = 0;
    for (let i = 0; !done.isSet; i++) {
      bag.add(i);
      if (bag.tryTake() === undefined) misses++;
    }
    return misses;
  },
  /** Returns how many of the items it was the one to add. */
  addAbsent: (list: ConcurrentList, items: unknown[]): number =>
    items.filter((item) => list.addIfAbsent(item)).length,
  /** Moves items between two lists, failing now and then after half of a move. */
  move(from: ConcurrentList, to: ConcurrentList, rounds: number): void {
    for (let i = 0; i < rounds; i++) {
      try {
        transact([from, to], () => {
          if (from.isEmpty) return;
          const item = from.removeAt(i % from.size);
          if (i % 5 === 0) throw i;
          to.insert(0, item);
        });
      } catch (error) {
        if (error !== i) throw error;
      }
    }
  },
  dieInTransaction: (list: ConcurrentList): void =>
    transact([list], () => (list.push(1), Deno.exit())),
  /** Fills blocks with `id`, and passes on their tickets. */
  fill(pool: BufferPool, tickets: BlockingCollection<number>, id: number, count: number): void {
    for (let i = 0; i < count; i++) {
      using lease = pool.rentSync();
      lease.bytes.fill(id);
      tickets.addSync(lease.detach());
    }
  },
  /** Tries to claim each ticket, and returns how many it won. */
  claimAll: (pool: BufferPool, tickets: number[]): number =>
    tickets.filter((ticket) => {
      try {
        return pool.claim(ticket);
      } catch (error) {
        if ((error as Error).name !== "InvalidOperationError") throw error;
      }
    }).length,
});
