import { BlockingCollection, type Codec, codec, ConcurrentQueue } from "@interlock/collections";
import { itemOperations, itemSteps, type Random, scenario, uniqueText } from "../explorer/mod.ts";

const steps = itemSteps("fifo");

/** Its ring starts with no room at all, so growth and wrap-around happen within a few calls. */
function small<T>(itemCodec: Codec<T>, item: (random: Random) => T) {
  return scenario({
    create(random) {
      const queue = new ConcurrentQueue({ codec: itemCodec, maxBytes: 4096 });
      for (let i = random.int(0, 3); i > 0; i--) queue.enqueue(item(random));
      queue.drain(random.int(0, 2));
      return queue;
    },
    initial: (queue) => queue.toArray() as unknown[],
    operations: itemOperations<ConcurrentQueue<T>, T>("fifo", {
      item,
      add: (queue, item) => queue.enqueue(item),
      addRange: (queue, items) => queue.enqueueRange(items),
      take: (queue) => queue.tryDequeue(),
    }),
    last: ["add", "drain", "size"],
    kill: true,
  });
}

export const numbers = small(codec.int32, (random) => random.int(1, 9999));
export const strings = small(codec.string, (random) => random.int(1, 99) + uniqueText(random));

/** Each item is one number, `bytes` times over. `most` of them fit. */
function bulky(
  { bytes, maxBytes, most }: { bytes: number; maxBytes: number; most: number },
  Queue: typeof ConcurrentQueue | typeof BlockingCollection = ConcurrentQueue,
) {
  const numberIn = (item: Uint8Array | undefined) =>
    item && (item.length === bytes && item.every((byte) => byte === item[0]) ? item[0] : "torn");
  return scenario({
    create: () => new Queue({ codec: codec.bytes, maxBytes }),
    initial: (): unknown[] => [],
    operations: {
      tryAdd: {
        weight: 3,
        argument: (random) => random.unique(),
        run: (queue, number) => queue.tryAdd(new Uint8Array(bytes).fill(number)),
        model: (items, number) => items.length < most && items.push(number) > 0,
      },
      take: { weight: 2, run: (queue) => numberIn(queue.tryTake()), model: steps.take },
      toArray: { run: (queue) => queue.toArray().map(numberIn), model: steps.toArray },
    },
    last: ["toArray"],
    kill: true,
  });
}

export const full = bulky({ bytes: 300, maxBytes: 1024, most: 2 });
export const growingBuffer = bulky({ bytes: 1100, maxBytes: 2 ** 21, most: Infinity });
/** Items so large that they pass through no private buffer, unless they wrap around. */
export const payloads = bulky({ bytes: 16_390, maxBytes: 42_000, most: 2 }, BlockingCollection);
