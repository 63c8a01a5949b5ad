import type { BlockingCollection, ConcurrentQueue } from "@interlock/collections";
import { RingBuffer } from "ringbuf.js";
import { serve } from "../harness/worker.ts";
import { makeRow, type Row } from "./items.ts";

type Numbers = BlockingCollection<number>;

const BLOCK = 256;
const makeBlock = () => Int32Array.from({ length: BLOCK }, (_, i) => i);

/** Checks both ends of what came, which is cheap enough not to hide the cost of the copy. */
function follows(block: Int32Array, length: number, before: number): boolean {
  return block[0] === before % BLOCK && block[length - 1] === (before + length - 1) % BLOCK;
}

const nap = new Int32Array(new SharedArrayBuffer(4));

/** Wakes a sleeper `count` times, and gives the microseconds until each of its replies. */
function timeWakeUps(wake: (turn: number) => void, reply: Int32Array, count: number): number[] {
  return Array.from({ length: count }, (_, i) => {
    Atomics.wait(nap, 0, 0, 1); // long enough for the other side to stop spinning
    const start = performance.now();
    wake(i + 1);
    while (Atomics.load(reply, 0) !== i + 1);
    return 1000 * (performance.now() - start);
  });
}

// Producers send 0 to count - 1, and consumers give the sum.
export const api = serve({
  addNumbers(queue: Numbers, count: number) {
    for (let i = 0; i < count; i++) queue.addSync(i);
  },
  takeNumbers(queue: Numbers, count: number) {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += queue.takeSync();
    return sum;
  },
  async addNumbersAsync(queue: Numbers, count: number) {
    for (let i = 0; i < count; i++) await queue.add(i);
  },
  async takeNumbersAsync(queue: Numbers, count: number) {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += await queue.take();
    return sum;
  },
  enqueueNumbers(queue: ConcurrentQueue<number>, count: number) {
    for (let i = 0; i < count; i++) queue.enqueue(i);
  },
  pollNumbers(queue: ConcurrentQueue<number>, count: number) {
    let sum = 0;
    for (let taken = 0; taken < count;) {
      const item = queue.tryDequeue();
      if (item === undefined) continue;
      sum += item;
      taken++;
    }
    return sum;
  },
  addRows(queue: BlockingCollection<Row>, count: number) {
    for (let i = 0; i < count; i++) queue.addSync(makeRow(i));
  },
  takeRows(queue: BlockingCollection<Row>, count: number) {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += queue.takeSync().id;
    return sum;
  },
  pushNumbers(storage: SharedArrayBuffer, count: number) {
    const [ring, one] = [new RingBuffer(storage, Int32Array), new Int32Array(1)];
    for (let i = 0; i < count; i += ring.push(one)) one[0] = i;
  },
  popNumbers(storage: SharedArrayBuffer, count: number) {
    const [ring, one] = [new RingBuffer(storage, Int32Array), new Int32Array(1)];
    let sum = 0;
    for (let i = 0; i < count; i++) {
      while (ring.pop(one) === 0);
      sum += one[0];
    }
    return sum;
  },

  // The consumers of blocks give the number of items that came in order.
  addBlocks(queue: Numbers, count: number) {
    const block = makeBlock();
    for (let sent = 0; sent < count; sent += BLOCK) queue.addRangeSync(block);
  },
  takeBlocks(queue: Numbers, count: number) {
    const block = makeBlock();
    let good = 0;
    for (let taken = 0; taken < count;) {
      const length = queue.takeIntoSync(block);
      if (follows(block, length, taken)) good += length;
      taken += length;
    }
    return good;
  },
  pushBlocks(storage: SharedArrayBuffer, count: number) {
    const [ring, block] = [new RingBuffer(storage, Int32Array), makeBlock()];
    for (let sent = 0; sent < count; sent += ring.push(block)) {
      while (ring.availableWrite() < BLOCK);
    }
  },
  popBlocks(storage: SharedArrayBuffer, count: number) {
    const [ring, block] = [new RingBuffer(storage, Int32Array), makeBlock()];
    let good = 0;
    for (let taken = 0; taken < count;) {
      const length = ring.pop(block);
      if (length > 0 && follows(block, length, taken)) good += length;
      taken += length;
    }
    return good;
  },

  wakeByAdding: (queue: Numbers, reply: Int32Array, count: number) =>
    timeWakeUps((turn) => queue.addSync(turn), reply, count),
  sleepInTakeSync(queue: Numbers, reply: Int32Array, count: number) {
    for (let i = 0; i < count; i++) Atomics.store(reply, 0, queue.takeSync());
  },
  async sleepInTake(queue: Numbers, reply: Int32Array, count: number) {
    for (let i = 0; i < count; i++) Atomics.store(reply, 0, await queue.take());
  },
  wakeByNotifying: (word: Int32Array, reply: Int32Array, count: number) =>
    timeWakeUps(
      (turn) => {
        Atomics.store(word, 0, turn);
        Atomics.notify(word, 0);
      },
      reply,
      count,
    ),
  sleepInWait(word: Int32Array, reply: Int32Array, count: number) {
    for (let turn = 0; turn < count; turn++) {
      while (Atomics.load(word, 0) === turn) Atomics.wait(word, 0, turn);
      Atomics.store(reply, 0, turn + 1);
    }
  },
});
