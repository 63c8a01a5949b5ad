// Runs into the limit that its argument names, and prints what happened.

import { ConcurrentDictionary, ConcurrentQueue } from "@interlock/collections";

function refusal(fill: () => unknown): string {
  try {
    for (;;) fill();
  } catch (error) {
    return String(error);
  }
}

const queues: ConcurrentQueue[] = [];

const LIMITS: Record<string, () => unknown[] | Promise<unknown[]>> = {
  buffers: () => [
    refusal(() => queues.push(new ConcurrentQueue())),
    queues.length,
    queues[0].tryAdd("x".repeat(1e5)) && new ConcurrentQueue({ maxBytes: 4096 }).tryAdd(1),
  ],
  async churn(): Promise<unknown[]> {
    let made = 0;
    for (; made < 30_000; made++) {
      new ConcurrentQueue();
      if (made % 100 === 0) await new Promise((resolve) => setTimeout(resolve));
    }
    return [made];
  },
  ballast(): unknown[] {
    let most = 0;
    for (let i = 0; i < 1000; i++) {
      new ConcurrentQueue({ maxBytes: 2 ** 20 });
      most = Math.max(most, Deno.memoryUsage().external);
    }
    return [Math.floor(most / 2 ** 27)];
  },
  memory(): unknown[] {
    const dictionary = new ConcurrentDictionary<number, Uint8Array>({ maxBytes: 2 ** 31 });
    const block = new Uint8Array(2 ** 19).fill(7);
    let count = 0;
    const error = refusal(() => dictionary.set(count, block) && count++);
    dictionary.delete(0);
    return [error, dictionary.set(0, block).size === count && dictionary.get(count - 1)![5] === 7];
  },
  values(): unknown[] {
    const queue = new ConcurrentQueue({ maxBytes: 2 ** 20 });
    let deep: unknown = 0, doubled: unknown = "leaf";
    for (let i = 0; i < 1e6; i++) deep = [deep];
    for (let i = 0; i < 60; i++) doubled = [doubled, doubled];
    const values = [deep, doubled, new Array(2 ** 32 - 1), "x".repeat(2 ** 28)];
    return [...values.map((value) => refusal(() => queue.enqueue(value))), queue.size];
  },
};

console.log(JSON.stringify(await LIMITS[Deno.args[0]]()));
