import type { ConcurrentDictionary } from "@interlock/collections";
import { randomIntegers } from "../harness/random.ts";
import { serve } from "../harness/worker.ts";
import { KEYS, stringKeys, stringValues } from "./keys.ts";
import { SharedMap, type TextTable } from "./shared_map.ts";

const COUNTERS = 1000;
const MASK = 2 ** 20 - 1;
// Each thread has a sequence of its own, so that they do not walk the table in step.
const picks = randomIntegers(MASK + 1, KEYS, Math.random() * 2 ** 30 | 0);
const privateMap = new Map(Array.from({ length: KEYS }, (_, key) => [key, key]));

// Every tenth operation writes. Key k holds k or k + KEYS, so a write can change the value and a
// read can still be checked. Each function gives the number of operations that went right. The loop
// is written out for each kind of key and value, since one generic loop would slow the fastest most.
const valueAt = (step: number, key: number) => step & 2 ? key : key + KEYS;
const fits = (value: unknown, key: number) => value === key || value === key + KEYS;

function mixText(table: TextTable, count: number): number {
  let right = 0;
  for (let i = 0; i < count; i++) {
    const key = picks[i & MASK];
    if (i % 10 === 0) table.set(stringKeys[key], stringValues[valueAt(i, key)]);
    else if (!fits(Number(table.get(stringKeys[key])), key)) continue;
    right++;
  }
  return right;
}

export const api = serve({
  mixText: (dictionary: ConcurrentDictionary<string, string>, count: number) =>
    mixText(dictionary, count),
  mixSharedMap: (fields: object, count: number) =>
    mixText(Object.setPrototypeOf(fields, SharedMap.prototype), count),
  mixStringKeys(dictionary: ConcurrentDictionary<string, number>, count: number) {
    let right = 0;
    for (let i = 0; i < count; i++) {
      const key = picks[i & MASK];
      if (i % 10 === 0) dictionary.set(stringKeys[key], valueAt(i, key));
      else if (!fits(dictionary.get(stringKeys[key]), key)) continue;
      right++;
    }
    return right;
  },
  mixIntegerKeys(dictionary: ConcurrentDictionary<number, number>, count: number) {
    let right = 0;
    for (let i = 0; i < count; i++) {
      const key = picks[i & MASK];
      if (i % 10 === 0) dictionary.set(key, valueAt(i, key));
      else if (!fits(dictionary.get(key), key)) continue;
      right++;
    }
    return right;
  },
  increment(counts: ConcurrentDictionary<string, number>, count: number) {
    for (let i = 0; i < count; i++) counts.increment(stringKeys[picks[i & MASK] % COUNTERS]);
  },
  mixPrivateMap(count: number) {
    let right = 0;
    for (let i = 0; i < count; i++) {
      const key = picks[i & MASK];
      if (i % 10 === 0) privateMap.set(key, valueAt(i, key));
      else if (!fits(privateMap.get(key), key)) continue;
      right++;
    }
    return right;
  },
});
