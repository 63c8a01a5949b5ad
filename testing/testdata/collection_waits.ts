import {
  BlockingCollection,
  BufferPool,
  codec,
  ConcurrentCache,
  ConcurrentDictionary,
  ConcurrentPriorityQueue,
  ConcurrentQueue,
  Lazy,
  RateLimiter,
  SharedValue,
  WriteOnce,
} from "@interlock/collections";
import { TypedTable } from "../../collections/internal/table/typed_table.ts";
import { closed, guarded, row } from "./wait_row.ts";

const numbers = () => new BlockingCollection({ capacity: 2, codec: codec.int32 });
const stored = () => new BlockingCollection({ capacity: 2, store: new ConcurrentQueue() });
const ranked = () => new BlockingCollection({ capacity: 2, store: new ConcurrentPriorityQueue() });
const dropping = () => new BlockingCollection({ capacity: 2, whenFull: "dropOldest" });

function filled(collection) {
  collection.addRangeSync([1, 2]);
  return collection;
}

/** A wait for an item. Whoever gets it puts another in. */
function taking(name, call, make = numbers) {
  const passOn = (collection) => collection.tryAdd(1);
  return row(`BlockingCollection.${name}`, { create: closed(make, passOn), call, passOn });
}

/** A wait for room. Whoever gets it makes more. */
function adding(name, call, make = numbers) {
  const passOn = (collection) => collection.tryTake();
  return row(`BlockingCollection.${name}`, {
    create: closed(() => filled(make()), passOn),
    call,
    passOn,
  });
}

/** A wait on two collections, of which only the second is ever changed. */
function selecting(name, make, change, ...args) {
  const passOn = ([, second]) => change(second);
  return row(`BlockingCollection.${name}`, {
    create: closed(() => [make(), make()], passOn),
    call: (both, sync, options) => BlockingCollection[name + sync](both, ...args, options),
    passOn,
    polls: true,
  });
}

/** A wait for a value that another call is computing. `get` takes the suffix and the factory. */
function computing(name, make, get) {
  return row(name, {
    create() {
      const [subject, value] = [make(), Promise.withResolvers()];
      const computed = get(subject, "", () => value.promise);
      return [subject, () => (value.resolve(1), computed)];
    },
    call: (subject, sync, options) => get(subject, sync, () => 2, options),
  });
}

/** A limiter with no permit for years. Dropping its buckets stands in for those years. */
function drained() {
  const limiter = new RateLimiter({ limit: 1, interval: 1e12, burst: 20_000, maxBytes: 1024 });
  limiter.tryAcquire({ count: 20_000 });
  return limiter;
}

const add = (collection, sync, options) => collection[`add${sync}`](1, options);

const getOrCompute = (map, sync, ...args) => map[`getOrCompute${sync}`]("key", ...args);

export const COLLECTION_WAITS = [
  taking("take"),
  taking("take from a store", undefined, stored),
  taking("take from a priority queue", undefined, ranked),
  taking("take with a drop mode", undefined, dropping),
  taking("takeBatch", (it, sync, options) => it[`takeBatch${sync}`](2, options)),
  taking("takeInto", (it, sync, options) => it[`takeInto${sync}`](new Int32Array(2), options)),
  taking("consume", (it, sync, options) => it[`consume${sync}`](options).next()),
  adding("add", add),
  adding("add to a store", add, stored),
  adding("add to a priority queue", add, ranked),
  adding("addRange", (it, sync, options) => it[`addRange${sync}`]([1], options)),
  guarded("BufferPool.rent", () => new BufferPool({ blockSize: 8, count: 1 }), "tryRent"),
  selecting("takeFromAny", numbers, (collection) => collection.tryAdd(1)),
  selecting("addToAny", () => filled(numbers()), (collection) => collection.tryTake(), 1),
  computing("ConcurrentDictionary.getOrCompute", () => new ConcurrentDictionary(), getOrCompute),
  computing(
    "ConcurrentCache.getOrCompute",
    () => new ConcurrentCache({ maxEntries: 2 }),
    getOrCompute,
  ),
  computing("Lazy.get", () => new Lazy(), (lazy, sync, ...args) => lazy[`get${sync}`](...args)),
  row("RateLimiter.acquire", { create: closed(drained, (it) => new TypedTable(it).table.clear()) }),
  row("WriteOnce.wait", { create: closed(() => new WriteOnce(), (once) => once.set(null)) }),
  row("SharedValue.waitForChange", {
    create: closed(() => new SharedValue(0), (value) => value.set(1)),
    call: (value, sync, options) => value[`waitForChange${sync}`](0, options),
  }),
];
