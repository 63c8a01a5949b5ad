// One producer and one consumer at capacity 1024, unless a case says otherwise.

import { BlockingCollection, type Codec, codec } from "@interlock/collections";
import { RingBuffer } from "ringbuf.js";
import {
  compare,
  type Contender,
  type Figure,
  type Job,
  measure,
  percentile,
  plainWorker,
  type Scope,
  threads,
  together,
} from "../harness/mod.ts";
import type { Row } from "../workers/items.ts";
import type { Request } from "../workers/post_message.ts";
import type { api } from "../workers/queue.ts";

const CAPACITY = 1024;
const team = (size: number) => threads<typeof api>("queue.ts", size);
const makeQueue = <T>(codec: Codec<T>) => new BlockingCollection({ codec, capacity: CAPACITY });
const makeNumbers = () => makeQueue(codec.int32);
const makeRing = () => RingBuffer.getStorageForCapacity(CAPACITY, Int32Array);
const sumBelow = (count: number) => count * (count - 1) / 2;

type Side<Queue> = (queue: Queue, count: number) => Job;

/** One producer and one consumer, on a new queue for each run. */
function pair<Queue>(name: string, make: () => Queue, [add, take]: Side<Queue>[]): Contender {
  return {
    name,
    async run(count, timer) {
      const queue = make();
      return (await timer.together([add(queue, count), take(queue, count)]))[1];
    },
  };
}

async function blockingNumbers(name: string): Promise<Contender> {
  const [a, b] = await team(2);
  return pair(name, makeNumbers, [a.addNumbers, b.takeNumbers]);
}

/** The runtime's own kind of worker, posting to this thread. */
function postMessage(scope: Scope, items: "numbers" | "rows"): Contender {
  const ask = plainWorker<number | Row>(scope, "post_message.ts");
  return {
    name: "postMessage",
    async run(count) {
      let [sum, missing] = [0, count];
      await ask({ count, items } satisfies Request, (item) => {
        sum += typeof item === "number" ? item : item.id;
        return --missing === 0;
      });
      return sum;
    },
  };
}

function compareRows(name: string, rowCodec: Codec<Row>, target: number) {
  return compare(`{ id, name, score }, ${name}`, {
    unit: "items",
    expected: sumBelow,
    async setup(scope) {
      const [a, b] = await team(2);
      return [
        pair("BlockingCollection", () => makeQueue(rowCodec), [a.addRows, b.takeRows]),
        { ...postMessage(scope, "rows"), target },
      ];
    },
  });
}

async function wakeUps<T>(
  label: string,
  channel: T,
  sides: ((channel: T, reply: Int32Array, count: number) => Job)[],
): Promise<Figure[]> {
  const reply = new Int32Array(new SharedArrayBuffer(4));
  const [times] = await together(sides.map((side) => side(channel, reply, 1000))) as number[][];
  return [
    { label: `${label}, median`, value: percentile(times, 50), unit: "µs" },
    { label: `${label}, 99th percentile`, value: percentile(times, 99), unit: "µs" },
  ];
}

export default [
  compare("int32, one at a time", {
    unit: "items",
    expected: sumBelow,
    async setup(scope) {
      const [a, b] = await team(2);
      return [
        await blockingNumbers("BlockingCollection"),
        { ...postMessage(scope, "numbers"), target: 30 },
        pair("ringbuf.js", makeRing, [a.pushNumbers, b.popNumbers]),
      ];
    },
  }),

  compareRows("default codec", codec.any as Codec<Row>, 6),
  compareRows(
    "codec.struct",
    codec.struct({ id: codec.int32, name: codec.string, score: codec.float64 }),
    12,
  ),

  compare("int32 in blocks of 256", {
    unit: "items",
    step: 256,
    expected: (count) => count,
    async setup() {
      const [a, b] = await team(2);
      return [
        pair("BlockingCollection", makeNumbers, [a.addBlocks, b.takeBlocks]),
        { ...pair("ringbuf.js", makeRing, [a.pushBlocks, b.popBlocks]), target: 0.9 },
      ];
    },
  }),

  compare("int32, 4 producers and 4 consumers", {
    unit: "items",
    step: 4,
    expected: sumBelow,
    async setup() {
      const members = await team(8);
      return [{
        name: "4 and 4",
        expected: (count) => 4 * sumBelow(count / 4),
        async run(count, timer) {
          const queue = makeNumbers();
          const sums = await timer.together([
            ...members.slice(0, 4).map((member) => member.takeNumbers(queue, count / 4)),
            ...members.slice(4).map((member) => member.addNumbers(queue, count / 4)),
          ]);
          return sums.reduce((total: number, sum) => total + (sum ?? 0), 0);
        },
      }, { ...await blockingNumbers("1 and 1"), target: 0.5 }];
    },
  }),

  compare("int32, promise forms", {
    unit: "items",
    expected: sumBelow,
    async setup() {
      const [a, b] = await team(2);
      return [
        pair("add and take", makeNumbers, [a.addNumbersAsync, b.takeNumbersAsync]),
        await blockingNumbers("addSync and takeSync"),
      ];
    },
  }),

  measure("wake-up latency", async () => {
    const [a, b] = await team(2);
    const word = new Int32Array(new SharedArrayBuffer(4));
    return [
      ...await wakeUps("takeSync", makeNumbers(), [a.wakeByAdding, b.sleepInTakeSync]),
      ...await wakeUps("take", makeNumbers(), [a.wakeByAdding, b.sleepInTake]),
      ...await wakeUps("bare Atomics.wait", word, [a.wakeByNotifying, b.sleepInWait]),
    ];
  }),
];
