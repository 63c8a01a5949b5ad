import {
  BlockingCollection,
  BufferPool,
  codec,
  ConcurrentBag,
  ConcurrentCache,
  ConcurrentDictionary,
  ConcurrentList,
  ConcurrentMultiMap,
  ConcurrentPriorityQueue,
  ConcurrentQueue,
  ConcurrentSet,
  ConcurrentSortedDictionary,
  ConcurrentStack,
  Lazy,
  RateLimiter,
  SharedValue,
  transact,
  WriteOnce,
} from "@interlock/collections";
import {
  BATCH,
  ensure,
  ensureCount,
  type Item,
  makeItem,
  type Turn,
  verify,
  type Workload,
  workload,
} from "./workload.ts";

/** Producers hold back above this many items, so that memory can be expected to stay flat. */
const PLENTY = 200;
/** More permits than any run uses. */
const QUOTA = 2 ** 31;

function batch({ random, item }: Turn): Item[] {
  return Array.from({ length: 1 + random(BATCH) }, item);
}

function checkItems(
  held: { toArray(): Item[]; size: number },
  tally: Int32Array,
  deaths: number,
): void {
  const items = held.toArray();
  items.forEach(verify);
  ensure(new Set(items.map(String)).size === items.length, "An item is there twice");
  ensure(held.size === items.length, "The size is not that of the contents");
  ensureCount(items.length, tally[0], deaths);
}

function took(items: Item[], tally: Int32Array): Item[] {
  items.forEach(verify);
  Atomics.sub(tally, 0, items.length);
  return items;
}

type Store = ConcurrentQueue<Item> | ConcurrentStack<Item> | ConcurrentBag<Item>;

function store(create: () => Store): Workload<unknown> {
  return workload({
    create,
    step(items, turn, tally) {
      const choice = turn.random(5);
      if (choice < 2 && Atomics.load(tally, 0) < PLENTY) {
        const added = batch(turn);
        if (items.tryAddRange(added)) Atomics.add(tally, 0, added.length);
      } else if (choice === 2) verify(items.tryPeek());
      else {
        const taken = choice === 3
          ? items.drain(BATCH)
          : [items.tryTake()].filter((each) => !!each);
        for (const item of took(taken, tally)) {
          if (items instanceof ConcurrentQueue) turn.inOrder(items, item);
        }
      }
    },
    check: checkItems,
  });
}

function blocking(makeStore?: () => Store): Workload<unknown> {
  return workload({
    create: () => new BlockingCollection<Item>({ capacity: 8, store: makeStore?.() }),
    async step(items, turn, tally) {
      if (turn.random(2)) {
        const added = batch(turn);
        await turn.wait((o) => items.addRange(added, o), (o) => items.addRangeSync(added, o));
        Atomics.add(tally, 0, added.length);
      } else {
        const taken = await turn.wait(
          (o) => items.takeBatch(BATCH, o),
          (o) => items.takeBatchSync(BATCH, o),
        );
        for (const item of took(taken, tally)) if (!makeStore) turn.inOrder(items, item);
      }
    },
    check: checkItems,
  });
}

/** Each item that was added is there, was taken, or was dropped. */
function dropping(whenFull: "dropOldest" | "dropNewest"): Workload<unknown> {
  return workload({
    create: () => new BlockingCollection<Item>({ capacity: 8, whenFull }),
    step(items, turn, tally) {
      if (turn.random(2)) {
        const added = batch(turn);
        items.addRangeSync(added);
        Atomics.add(tally, 0, added.length);
      } else {
        const taken = [items.tryTake()].filter((each) => !!each);
        for (const item of took(taken, tally)) turn.inOrder(items, item);
      }
    },
    check: (items, tally, deaths) =>
      checkItems(items, Int32Array.of(tally[0] - items.droppedCount), deaths),
  });
}

/** `removeWhere` takes a few of the items at a time, from anywhere among them. */
function sieved<C extends ConcurrentList<Item> | ConcurrentBag<Item>>(
  create: () => C,
  add: (items: C, added: Item[]) => void,
): Workload<unknown> {
  return workload({
    create,
    step(items, turn, tally) {
      if (Atomics.load(tally, 0) < 8 * BATCH) {
        const added = batch(turn);
        add(items, added);
        return Atomics.add(tally, 0, added.length);
      }
      let passed = 0;
      const passes = (item: Item): boolean => {
        verify(item);
        return turn.random(8) === 0 && ++passed <= BATCH;
      };
      Atomics.sub(tally, 0, items.removeWhere(passes));
    },
    check: checkItems,
  });
}

function ensureRising(numbers: number[]): void {
  ensure(numbers.every((each, i) => i === 0 || numbers[i - 1] <= each), `Out of order: ${numbers}`);
}

function count(tally: Int32Array, happened: boolean, by: number): void {
  if (happened) Atomics.add(tally, 0, by);
}

/** The collections that outlive a thread's death, or say that they have not. */
export const COLLECTIONS: Record<string, Workload<unknown>> = {
  ConcurrentQueue: store(() => new ConcurrentQueue()),
  ConcurrentStack: store(() => new ConcurrentStack()),
  ConcurrentBag: store(() => new ConcurrentBag()),
  BlockingCollection: blocking(),
  "BlockingCollection over a stack": blocking(() => new ConcurrentStack()),
  "BlockingCollection with dropOldest": dropping("dropOldest"),
  "BlockingCollection with dropNewest": dropping("dropNewest"),
  ConcurrentPriorityQueue: workload({
    create: () => new ConcurrentPriorityQueue<{ rank: number; item: Item }>({ by: "rank" }),
    step(queue, turn, tally) {
      if (turn.random(3) > 0 && Atomics.load(tally, 0) < PLENTY) {
        const added = batch(turn).map((item) => ({ rank: turn.random(50), item }));
        queue.enqueueRange(added);
        Atomics.add(tally, 0, added.length);
      } else {
        const taken = queue.drain(1 + turn.random(BATCH));
        ensureRising(taken.map(({ rank }) => rank));
        took(taken.map(({ item }) => item), tally);
      }
    },
    check(queue, tally, deaths) {
      // Taking them all tests the heap's order, which `toArray` does not rely on.
      const { size } = queue, all = queue.drain();
      queue.enqueueRange(all);
      ensureRising(all.map(({ rank }) => rank));
      checkItems({ size, toArray: () => all.map(({ item }) => item) }, tally, deaths);
    },
  }),
  ConcurrentSortedDictionary: workload({
    // Narrow nodes, and keys that come and go in runs, so that it splits and merges all the time.
    create: () =>
      new ConcurrentSortedDictionary<number, Item>({ key: codec.float64, maxBytes: 8192 }),
    step(map, { random }, tally) {
      const from = 2 ** 30 + random(48), choice = random(8);
      if (choice < 4) count(tally, map.tryAdd(from, makeItem(from % 9, random(3))), 1);
      else if (choice === 4) Atomics.sub(tally, 0, map.deleteRange({ from, limit: BATCH }));
      else if (choice === 5) {
        map.tryUpdate(from, { from: map.get(from) ?? makeItem(9, 0), to: makeItem(0, random(3)) });
      } else {
        const entries = map.range({ from });
        ensureRising([from, ...entries.map(([key]) => key)]);
        for (const [, item] of entries) verify(item);
      }
    },
    check(map, tally, deaths) {
      const entries = map.toArray();
      ensureRising(entries.map(([key]) => key));
      ensure(entries.every(([key]) => map.has(key)), "An entry cannot be found");
      ensure(new Map(entries).size === map.size, "The size is not that of the contents");
      ensureCount(entries.length, tally[0], deaths);
    },
  }),
  "ConcurrentList.removeWhere": sieved(() => new ConcurrentList(), (it, all) => it.pushRange(all)),
  "ConcurrentBag.removeWhere": sieved(() => new ConcurrentBag(), (it, all) => it.addRange(all)),
  ConcurrentDictionary: workload({
    // Few stripes, so that probes collide and removals move their neighbours.
    create: () => new ConcurrentDictionary<number, Item | number[]>({ maxBytes: 16_384 }),
    step(map, { random, item }, tally) {
      const key = random(40), fill = random(1000);
      if (key < 4) map.set(key, [fill, fill, fill, fill, fill]);
      else if (fill % 3 === 0) count(tally, map.delete(key), -1);
      else if (fill % 3 === 1) count(tally, map.tryAdd(key, item()), 1);
      else map.tryUpdate(key, { from: map.get(key) ?? [], to: item() });
      verifyEntry([key, map.get(key)]);
    },
    check(map, tally, deaths) {
      const entries = map.toArray();
      entries.forEach(verifyEntry);
      ensure(entries.every(([key]) => map.has(key)), "An entry cannot be found");
      ensure(new Map(entries).size === entries.length, "A key is there twice");
      ensure(map.size === entries.length, "The size is not that of the contents");
      ensureCount(entries.filter(([key]) => key >= 4).length, tally[0], deaths);
    },
  }),
  "ConcurrentDictionary of int32": workload({
    // A value's low byte is its key, so one that has moved without its key shows.
    create: () =>
      new ConcurrentDictionary({ key: codec.int32, value: codec.int32, maxBytes: 16_384 }),
    step(map, { random }, tally) {
      const key = random(100), value = random(1000) << 8 | key;
      if (key < 10) map.set(key, value);
      else if (random(2)) count(tally, map.tryAdd(key, value), 1);
      else count(tally, map.delete(key), -1);
      ensure(((map.get(key) ?? key) & 255) === key, "A value is under another key");
    },
    check(map, tally, deaths) {
      const entries = map.toArray();
      const isWhole = ([key, value]: number[]) => (value & 255) === key && map.get(key) === value;
      ensure(entries.every(isWhole), "An entry is torn, or cannot be found");
      ensure(new Map(entries).size === map.size, "The size is not that of the contents");
      ensure(new Map(entries).size === entries.length, "A key is there twice");
      ensureCount(entries.filter(([key]) => key >= 10).length, tally[0], deaths);
    },
  }),
  getOrCompute: workload({
    create: () => new ConcurrentDictionary<number, Item>(),
    async step(map, { random, wait, item }) {
      const key = random(3);
      verify(
        await wait(
          (o) => map.getOrCompute(key, item, o),
          (o) => map.getOrComputeSync(key, item, o),
        ),
      );
      map.delete(key);
    },
    check(map) {
      for (const key of [0, 1, 2]) {
        verify(map.getOrComputeSync(key, () => makeItem(0, 1), { timeout: 0 }));
      }
    },
  }),
  ConcurrentSet: workload({
    create: () => new ConcurrentSet<Item>(),
    step(set, { random }, tally) {
      const item = makeItem(0, random(PLENTY));
      if (random(2)) count(tally, set.tryAdd(item), 1);
      else count(tally, set.delete(item), -1);
    },
    check: checkItems,
  }),
  ConcurrentMultiMap: workload({
    create: () => new ConcurrentMultiMap<number, Item>(),
    step(map, { random }, tally) {
      const key = random(5), item = makeItem(key, random(20));
      if (random(2)) count(tally, map.add(key, item), 1);
      else count(tally, map.delete(key, item), -1);
      map.get(key).forEach(verify);
    },
    check(map, tally, deaths) {
      const toArray = (): Item[] => [...map.keys()].flatMap((key) => map.get(key));
      checkItems({ size: map.size, toArray }, tally, deaths);
    },
  }),
  ConcurrentList: workload({
    create: () => new ConcurrentList<Item>(),
    step(list, { random, item }, tally) {
      const found = list.at(random(20));
      verify(found);
      if (found !== undefined) return count(tally, list.delete(found), -1);
      list.insert(0, item());
      count(tally, true, 1);
    },
    check: checkItems,
  }),
  ConcurrentCache: workload({
    create: () => new ConcurrentCache<number, Item>({ maxEntries: 16, ttl: 5 }),
    async step(cache, { random, wait }) {
      const key = random(40), load = (): Item => makeItem(0, key);
      const item = await wait(
        (o) => cache.getOrCompute(key, load, o),
        (o) => cache.getOrComputeSync(key, load, o),
      );
      verify(item);
      ensure(item[1] === key, "The cache gave another key's value");
    },
    check: (cache) => ensure(cache.size <= 16, "The cache is over its limit"),
  }),
  "ConcurrentCache that evicts by bytes": workload({
    create: () =>
      new ConcurrentCache<number, Item[]>({
        maxEntries: 1000,
        maxBytes: 65_536,
        whenFull: "evict",
        ttl: 5,
        staleFor: 50,
      }),
    async step(cache, { random, wait }) {
      const key = random(200),
        load = (): Item[] => Array(1 + random(1 + key % 20)).fill(makeItem(0, key));
      const items = await wait(
        (o) => cache.getOrCompute(key, load, o),
        (o) => cache.getOrComputeSync(key, load, o),
      );
      items.forEach(verify);
      ensure(items[0][1] === key, "The cache returned another key's value");
    },
    check: (cache) => cache.toArray().forEach(([, items]) => items.forEach(verify)),
  }),
  RateLimiter: workload({
    // One never gains a permit. The other gains them fast, and gets ever new keys to forget.
    create: () => ({
      quota: new RateLimiter({ limit: 1, interval: 1e15, burst: QUOTA }),
      paced: new RateLimiter({ limit: 5, interval: 1 }),
    }),
    async step({ quota, paced }, { random, wait, item }, tally) {
      count(tally, quota.tryAcquire(), 1);
      const request = { key: random(2) ? item() : undefined, count: 1 + random(5) };
      await wait(
        (o) => paced.acquire({ ...o, ...request }),
        (o) => paced.acquireSync({ ...o, ...request }),
      );
    },
    check({ quota }, tally, deaths) {
      ensureCount(Math.round(quota.retryAfter({ count: QUOTA }) / 1e15), tally[0], deaths);
    },
  }),
  SharedValue: workload({
    create: () => new SharedValue(makeItem(0, 0)),
    step(value, _turn, tally) {
      value.update((old) => (verify(old), makeItem(0, old[1] + 1)));
      count(tally, true, 1);
    },
    check: (value, tally, deaths) => ensureCount(value.get()[1], tally[0], deaths),
  }),
  transact: workload({
    create: () => [
      new ConcurrentDictionary<number, number>(),
      new ConcurrentDictionary<number, number>(),
    ],
    step(pair, { random }) {
      const [from, to] = random(2) ? pair : pair.toReversed(), key = random(8);
      const sum = transact([from, to], () => from.increment(key, -1) + to.increment(key, 1));
      ensure(sum === 0, "Half of a transaction was seen");
    },
    check: ([a, b]) => a.forEach((value, key) => ensure(b.get(key)! + value === 0, "Out of step")),
  }),
};

function verifyEntry([key, value]: [number, Item | number[] | undefined]): void {
  if (key >= 4) return verify(value as Item);
  ensure(value === undefined || value.every((each) => each === value[0]), `Torn value: ${value}`);
}

/** What is used up by a single death, or is not covered against one. */
export const OTHERS: Record<string, Workload<unknown>> = {
  BufferPool: workload({
    create: () => new BufferPool({ blockSize: 256, count: 3 }),
    async step(pool, { wait, thread }) {
      const rented = await wait((o) => pool.rent(o), (o) => pool.rentSync(o));
      rented.bytes.fill(thread);
      const lease = pool.claim(rented.detach());
      ensure(lease.bytes.every((byte) => byte === thread % 256), "Two threads had one block");
      lease.release();
    },
    check(pool) {
      const leases = [0, 1, 2].map(() => pool.tryRent());
      ensure(leases.every(Boolean), "A block is lost");
      for (const lease of leases) lease!.release();
    },
  }),
  "Lazy and WriteOnce": workload({
    create: () => ({ lazy: new Lazy<Item>(), once: new WriteOnce<Item>() }),
    async step({ lazy, once }, { wait, item }, tally) {
      const make = (): Item => (Atomics.add(tally, 1, 1), item());
      verify(await wait((o) => lazy.get(make, o), (o) => lazy.getSync(make, o)));
      count(tally, once.trySet(item()), 1);
      verify(once.value);
    },
    check: (_, [winners, runs]) => ensure(winners <= 1 && runs <= 1, "It happened more than once"),
  }),
};
