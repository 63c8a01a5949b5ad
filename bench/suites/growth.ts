// What it costs to grow from empty: bytes for each entry, and the longest pause on the way.

import { codec, ConcurrentDictionary, ConcurrentQueue } from "@interlock/collections";
import { type Figure, heapBytes, measure } from "../harness/mod.ts";

interface Growing {
  add(i: number): unknown;
  size(): number;
  /** Its shared memory. Without this, the growth of the heap is what counts. */
  bytes?(): number;
}

/** Reading the clock costs as much as an add, so a pause is the time of this many. */
const BATCH = 50;

function grow(label: string, subject: Growing, sizes: number[]): Figure[] {
  const figures: Figure[] = [];
  const heapBefore = heapBytes();
  let [added, longest] = [0, 0];
  for (const size of sizes) {
    for (let before = performance.now(); added < size;) {
      for (const end = added + BATCH; added < end; added++) subject.add(added);
      const now = performance.now();
      longest = Math.max(longest, now - before);
      before = now;
    }
    const bytes = subject.bytes?.() ?? heapBytes() - heapBefore;
    if (subject.size() !== size) throw new Error(`Cannot trust ${label}: it lost entries`);
    figures.push({ label: `${label}, at ${size / 1e6}M`, value: bytes / size, unit: "B/entry" });
  }
  return [...figures, { label: `${label}, longest pause`, value: longest, unit: "ms" }];
}

function keyed<K>(
  table: { set(key: K, value: number): unknown; size: number; byteLength?: number },
  keyOf: (i: number) => K,
): Growing {
  const bytes = table.byteLength === undefined ? undefined : () => table.byteLength!;
  return { add: (i) => table.set(keyOf(i), i), size: () => table.size, bytes };
}

export default [
  measure("dictionary, int32 keys and values", () => {
    const ours = new ConcurrentDictionary({ key: codec.int32, value: codec.int32 });
    return [
      ...grow("ConcurrentDictionary", keyed(ours, (i) => i), [1e6, 1e7]),
      ...grow("Map", keyed(new Map(), (i) => i), [1e6, 1e7]),
    ];
  }),

  measure("dictionary, string keys and int32 values", () => {
    const ours = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
    return [
      ...grow("ConcurrentDictionary", keyed(ours, (i) => `key-${i}`), [1e6]),
      ...grow("Map", keyed(new Map(), (i) => `key-${i}`), [1e6]),
    ];
  }),

  measure("queue, int32", () => {
    const queue = new ConcurrentQueue({ codec: codec.int32 });
    const array: number[] = [];
    const ours: Growing = {
      add: (i) => queue.enqueue(i),
      size: () => queue.size,
      bytes: () => queue.byteLength,
    };
    return [
      ...grow("ConcurrentQueue", ours, [1e6, 1e7]),
      ...grow("Array", { add: (i) => array.push(i), size: () => array.length }, [1e6, 1e7]),
    ];
  }),
];
