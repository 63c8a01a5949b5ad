// Every shared type, with calls to make at the end of the stack, and a way to read all that it holds.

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
  WriteOnce,
} from "@interlock/collections";
import {
  AutoResetEvent,
  Barrier,
  CancellationTokenSource,
  CountdownEvent,
  ManualResetEventSlim,
  Mutex,
  ReaderWriterLock,
  SemaphoreSlim,
  SpinLock,
} from "@interlock/sync";

const SMALL = { maxBytes: 8192 };
const NOW = { timeout: 0 };
const range = (length, from = 0) => Array.from({ length }, (_, i) => from + i);
const texts = (length, from) => range(length, from).map((n) => `item ${n}`);
const pairs = (length, from) => range(length, from).map((n) => [n, `value ${n}`]);
const sorted = (items) => [...items].map(String).sort();

function filled(collection, add, items) {
  for (const item of items) add(collection, item);
  return collection;
}

/** Each item is also looked up, since a torn structure may list what it cannot find. */
function dictionary(create, calls) {
  return {
    create: () => filled(create(), (it, [key, value]) => it.set(key, value), pairs(24)),
    read: (it) => [it.size, sorted(it.toArray()), range(60).map((key) => it.get(key))],
    calls: {
      add: (it) => it.set(30, "new"),
      overwrite: (it) => it.set(3, "other 3"),
      lengthen: (it) => it.set(3, "long ".repeat(20)),
      delete: (it) => it.delete(3),
      get: (it) => it.get(3),
      toArray: (it) => it.toArray(),
      clear: (it) => it.clear(),
      ...calls,
    },
  };
}

const bulkCalls = {
  setAll: (it) => it.setAll(pairs(30, 20)),
  replaceAll: (it) => it.replaceAll(pairs(10, 20)),
};
const removeWhere = (it) => it.removeWhere((item) => item.includes("1"));
const getOrCompute = (it) => it.getOrComputeSync(40, () => "computed");

/** A claim that was left behind shows as a `DeadlockError`, or as a time-out on another thread. */
function computing(subject) {
  const compute = (it) => it.getOrComputeSync(40, () => "late", NOW);
  return { ...subject, read: (it) => [subject.read(it), compute(it)] };
}

function sequence(
  create,
  [add, addRange, take],
  { items = texts, order = (all) => all, calls } = {},
) {
  return {
    create: () => filled(create(), (it, item) => it[add](item), items(12)),
    read: (it) => [it.size, order(it.toArray()), order(range(it.size).map(() => it[take]()))],
    calls: {
      add: (it) => it[add](items(1, 50)[0]),
      addRange: (it) => it[addRange](items(70, 100)),
      take: (it) => it[take](),
      toArray: (it) => it.toArray(),
      clear: (it) => it.clear(),
      ...calls,
    },
  };
}

const QUEUE = ["enqueue", "enqueueRange", "tryDequeue"];
const BAG = ["add", "addRange", "tryTake"];
const BLOCKING = ["tryAdd", "addRangeSync", "tryTake"];

function exclusiveLock(create) {
  return {
    create,
    read: (it) => [it.isLocked, it.tryLock() !== undefined],
    calls: {
      runSync: (it) => it.runSync(() => {}),
      lockSync: holding("lockSync"),
      tryLock: holding("tryLock"),
    },
  };
}

function holding(method, use) {
  return (it) => {
    const guard = it[method]();
    try {
      use?.(guard);
    } finally {
      guard.release();
    }
  };
}

export const transactable = {
  dictionary: dictionary(() => new ConcurrentDictionary(SMALL), bulkCalls),
  counters: {
    create: () => new ConcurrentDictionary({ ...SMALL, value: codec.int32 }).set(1, 1),
    read: (it) => [it.size, it.get(1), it.get(2)],
    calls: { increment: (it) => it.increment(1), start: (it) => it.increment(2) },
  },
  inlineEntries: {
    create: () =>
      filled(
        new ConcurrentDictionary({ key: codec.int32, value: codec.int32, maxBytes: 16_384 }),
        (it, key) => it.set(key, -key),
        range(24),
      ),
    read: (it) => [it.size, sorted(it.toArray()), range(32).map((key) => it.get(key))],
    calls: {
      add: (it) => it.set(30, 1),
      overwrite: (it) => it.set(3, 1),
      delete: (it) => it.delete(3),
    },
  },
  sortedDictionary: dictionary(
    () => new ConcurrentSortedDictionary({ ...SMALL, key: codec.int32 }),
    {
      ...bulkCalls,
      deleteRange: (it) => it.deleteRange({ from: 4, to: 20 }),
    },
  ),
  set: {
    create: () => filled(new ConcurrentSet(SMALL), (it, item) => it.add(item), range(24)),
    read: (it) => [it.size, sorted(it.toArray()), range(32).map((item) => it.has(item))],
    calls: { add: (it) => it.add(30), delete: (it) => it.delete(3), clear: (it) => it.clear() },
  },
  multiMap: {
    create: () => filled(new ConcurrentMultiMap(SMALL), (it, n) => it.add(n % 4, n), range(13)),
    read: (it) => [it.size, sorted(it.toArray()), range(6).map((key) => sorted(it.get(key)))],
    calls: {
      addValue: (it) => it.add(1, 50),
      addKey: (it) => it.add(5, 50),
      delete: (it) => it.delete(1, 5),
      deleteKey: (it) => it.deleteKey(1),
      clear: (it) => it.clear(),
    },
  },
  list: {
    create: () => filled(new ConcurrentList(SMALL), (it, item) => it.push(item), texts(12)),
    read: (it) => [it.size, it.toArray()],
    calls: {
      add: (it) => it.push("new"),
      addRange: (it) => it.pushRange(texts(40, 100)),
      insert: (it) => it.insert(3, "new"),
      set: (it) => it.set(3, "new"),
      removeAt: (it) => it.removeAt(3),
      removeWhere,
      clear: (it) => it.clear(),
    },
  },
};

export const subjects = {
  ...transactable,
  computingDictionary: computing({ ...transactable.dictionary, calls: { getOrCompute } }),
  cache: computing(
    dictionary(() => new ConcurrentCache({ ...SMALL, maxEntries: 30 }), { getOrCompute }),
  ),
  queue: sequence(() => new ConcurrentQueue(SMALL), QUEUE),
  wordQueue: sequence(() => new ConcurrentQueue({ ...SMALL, codec: codec.int32 }), QUEUE, {
    items: range,
  }),
  priorityQueue: sequence(() => new ConcurrentPriorityQueue(SMALL), QUEUE, { items: range }),
  stack: sequence(() => new ConcurrentStack(SMALL), ["push", "pushRange", "tryPop"]),
  bag: sequence(() => new ConcurrentBag(SMALL), BAG, { order: sorted, calls: { removeWhere } }),
  blocking: sequence(() => new BlockingCollection({ ...SMALL, capacity: 100 }), BLOCKING),
  overStore: sequence(
    () => new BlockingCollection({ store: new ConcurrentStack(SMALL) }),
    BLOCKING,
  ),
  dropping: sequence(
    () => new BlockingCollection({ ...SMALL, capacity: 75, whenFull: "dropOldest" }),
    BLOCKING,
  ),
  completion: {
    create: () => new BlockingCollection(SMALL),
    read: (it) => [it.isAddingCompleted, it.isAddingCompleted || it.tryAdd(1)],
    calls: { completeAdding: (it) => it.completeAdding() },
  },
  sharedValue: {
    create: () => new SharedValue("old", SMALL),
    read: (it) => [it.get(), it.version],
    calls: { set: (it) => it.set("new"), update: (it) => it.update((old) => `${old}er`) },
  },
  writeOnce: {
    create: () => new WriteOnce(SMALL),
    read: (it) => [it.trySet("late"), it.value],
    calls: { trySet: (it) => it.trySet("first") },
  },
  lazy: {
    create: () => new Lazy(SMALL),
    read: (it) => it.getSync(() => "late", NOW),
    calls: { getSync: (it) => it.getSync(() => "first") },
  },
  rateLimiter: {
    create: () => new RateLimiter({ ...SMALL, limit: 2, interval: 1e9 }),
    read: (it) => range(3).map(() => it.tryAcquire({ key: "key" })),
    calls: { tryAcquire: (it) => it.tryAcquire({ key: "key" }) },
  },
  bufferPool: {
    create: () => new BufferPool({ blockSize: 8, count: 2 }),
    read: (it) => range(3).map(() => it.tryRent() !== undefined),
    calls: { rentSync: holding("rentSync") },
  },
  mutex: exclusiveLock(() => new Mutex()),
  spinLock: exclusiveLock(() => new SpinLock()),
  semaphore: {
    create: () => new SemaphoreSlim(2),
    read: (it) => it.currentCount,
    calls: {
      acquireSync: holding("acquireSync"),
      tryAcquire: holding("tryAcquire"),
      waitSync: (it) => it.waitSync(),
      release: (it) => it.release(),
    },
  },
  readerWriterLock: {
    create: () => new ReaderWriterLock(),
    read: (it) => [it.currentReadCount, it.tryWrite() !== undefined],
    calls: {
      readSync: holding("readSync"),
      writeSync: holding("writeSync"),
      upgrade: holding("upgradeableReadSync", holding("upgradeSync")),
      downgrade: holding("writeSync", holding("downgrade")),
    },
  },
  autoResetEvent: {
    create: () => new AutoResetEvent(),
    read: (it) => [it.tryWait(), it.set(), it.tryWait()],
    calls: {
      set: (it) => it.set(),
      waitSync(it) {
        try {
          it.waitSync(NOW);
        } catch (error) {
          if (error.name !== "TimeoutError") throw error;
        }
      },
    },
  },
  manualResetEvent: {
    create: () => new ManualResetEventSlim(),
    read: (it) => it.isSet,
    calls: { set: (it) => it.set() },
  },
  countdownEvent: {
    create: () => new CountdownEvent(1),
    read: (it) => [it.currentCount, it.reset(), it.signal()],
    calls: { signal: (it) => it.signal(), reset: (it) => it.reset(1) },
  },
  barrier: {
    create: () => new Barrier(1),
    read: (it) => [it.signalAndWaitSync(NOW), it.participantsRemaining],
    calls: {
      signalAndWaitSync: (it) => it.signalAndWaitSync(),
      withAction: (it) => it.signalAndWaitSync({ onLastArrival() {} }),
    },
  },
  cancellation: {
    create: () => new CancellationTokenSource(),
    read: (it) => [it.token.isCancellationRequested, it.cancel(), it.token.isCancellationRequested],
    calls: { cancel: (it) => it.cancel() },
  },
};
