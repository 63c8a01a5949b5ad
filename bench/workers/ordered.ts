import type { ConcurrentQueue, ConcurrentSortedDictionary } from "@interlock/collections";
import { open, type RootDatabase } from "lmdb";
import { randomIntegers } from "../harness/random.ts";
import { serve } from "../harness/worker.ts";
import { LMDB_OPTIONS, RANGE, textKey } from "./ordered_keys.ts";

type Key = number | string;
type Dictionary = ConcurrentSortedDictionary<Key, number>;

/** Which keys a run picks from. The key made of `index` always holds `index`. */
export interface Keys {
  size: number;
  isText: boolean;
}

const MASK = 2 ** 20 - 1;
// Each thread has a sequence of its own, so that they do not walk the tree in step.
const picks = randomIntegers(MASK + 1, 2 ** 30, Math.random() * 2 ** 30 | 0);
const databases = new Map<string, RootDatabase<number, Key>>();
let position = 0;

function database(path: string): RootDatabase<number, Key> {
  if (!databases.has(path)) databases.set(path, open({ path, ...LMDB_OPTIONS }));
  return databases.get(path)!;
}

/** Calls `step` for `count` random keys, and returns how often it went right. */
function repeat(
  { size, isText }: Keys,
  count: number,
  step: (key: Key, index: number) => boolean,
): number {
  let right = 0;
  for (let i = 0; i < count; i++) {
    const index = picks[position++ & MASK] % (size - RANGE);
    if (step(isText ? textKey(index) : index, index)) right++;
  }
  return right;
}

export const api = serve({
  get: (it: Dictionary, keys: Keys, count: number) =>
    repeat(keys, count, (key, index) => it.get(key) === index),
  set: (it: Dictionary, keys: Keys, count: number) =>
    repeat(keys, count, (key, index) => it.set(key, index) === it),
  range: (it: Dictionary, keys: Keys, count: number) =>
    repeat(keys, count, (from, index) => {
      return it.range({ from, limit: RANGE })[RANGE - 1][1] === index + RANGE - 1;
    }),

  getLmdb(path: string, keys: Keys, count: number) {
    const it = database(path);
    return repeat(keys, count, (key, index) => it.get(key) === index);
  },
  setLmdb(path: string, keys: Keys, count: number, batch: number) {
    const it = database(path);
    let right = 0;
    for (let left = count; left > 0; left -= batch) {
      it.transactionSync(() => {
        right += repeat(keys, Math.min(left, batch), (key, index) => {
          it.putSync(key, index);
          return true;
        });
      });
    }
    return right;
  },
  rangeLmdb(path: string, keys: Keys, count: number) {
    const it = database(path);
    return repeat(keys, count, (start, index) => {
      return [...it.getRange({ start, limit: RANGE })][RANGE - 1].value === index + RANGE - 1;
    });
  },
  async closeLmdb(path: string) {
    await databases.get(path)?.close();
    databases.delete(path);
  },

  /**
   * Takes an item and adds one that is later by a random time, as a scheduler does (the "hold" model),
   * so new items land all over a heap. It makes `count` calls, and returns how many went right.
   */
  hold(queue: ConcurrentQueue<number>, count: number) {
    let right = 0;
    for (let i = 0; i < count; i += 2) {
      const due = queue.tryDequeue();
      if (due === undefined) continue;
      queue.enqueue(due + picks[position++ & MASK] / 2 ** 30);
      right += 2;
    }
    return right;
  },
});
