import {
  BlockingCollection,
  BufferPool,
  codec,
  ConcurrentBag,
  ConcurrentList,
  ConcurrentQueue,
  ConcurrentStack,
  type ProducerConsumerCollection,
} from "@interlock/collections";
import { workload } from "../owner_thread.ts";

const INTEGERS = { codec: codec.int32 };
const LENGTH = 10_000;
const BLOCK_SIZE = 4096;
const MOST_THREADS = 8;

const upTo = (length: number) => Array.from({ length }, (_, i) => i);

// Each thread adds and takes in turn, so there is always something to take.
const isAdd = (i: number) => i % 2 === 0;

type Store = Pick<ProducerConsumerCollection<number>, "tryAdd" | "tryTake">;

function addAndTake(shared: () => Store, take: "shift" | "pop") {
  return workload({
    shared,
    plain: (): number[] => [],
    onShared: (store, i) => isAdd(i) ? store.tryAdd(i) : store.tryTake(),
    onPlain: (items, i) => isAdd(i) ? items.push(i) > 0 : items[take](),
    isRight: (reply, i) => isAdd(i) ? reply === true : isAdd(reply as number),
  });
}

function over(store: ProducerConsumerCollection<number>): Store {
  return new BlockingCollection({ store, capacity: 1024 });
}

export default {
  "ConcurrentQueue": addAndTake(() => new ConcurrentQueue(INTEGERS), "shift"),
  "ConcurrentStack": addAndTake(() => new ConcurrentStack(INTEGERS), "pop"),
  "ConcurrentBag": addAndTake(() => new ConcurrentBag(INTEGERS), "pop"),
  "BlockingCollection over a stack": addAndTake(() => over(new ConcurrentStack(INTEGERS)), "pop"),
  "BlockingCollection over a bag": addAndTake(() => over(new ConcurrentBag(INTEGERS)), "pop"),

  "ConcurrentList, 90% reads": workload({
    shared() {
      const list = new ConcurrentList(INTEGERS);
      list.pushRange(upTo(LENGTH));
      return list;
    },
    plain: () => upTo(LENGTH),
    onShared: (list, i) =>
      i % 10 === 0 ? (list.set(i % LENGTH, i % LENGTH), i % LENGTH) : list.at(i % LENGTH),
    onPlain: (items, i) => i % 10 === 0 ? items[i % LENGTH] = i % LENGTH : items[i % LENGTH],
    isRight: (reply, i) => reply === i % LENGTH,
  }),

  // The owner rents, writes and releases for one message, and sends no block.
  "BufferPool, rent and release": workload({
    shared: () => new BufferPool({ blockSize: BLOCK_SIZE, count: MOST_THREADS }),
    plain: () => upTo(MOST_THREADS).map(() => new Uint8Array(BLOCK_SIZE)),
    onShared(pool, i) {
      const lease = pool.rentSync(), written = lease.bytes.fill(i, 0, 1)[0];
      lease.release();
      return written;
    },
    onPlain(free, i) {
      const bytes = free.pop()!, written = bytes.fill(i, 0, 1)[0];
      free.push(bytes);
      return written;
    },
    isRight: (reply, i) => reply === i % 256,
  }),
};
