// Public data, with the default codec. In a queue, a worker produces and the main thread awaits each
// item. In a cache, one thread reads.

import { BlockingCollection, ConcurrentCache, ConcurrentDictionary } from "@interlock/collections";
import { open } from "lmdb";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { DOCUMENTS, itemsOf, PAYLOADS, type SetName } from "../documents.ts";
import {
  type Case,
  compare,
  type Contender,
  type Figure,
  measure,
  plainWorker,
  randomIntegers,
  type Scope,
  threads,
  together,
  withGeometricMean,
} from "../harness/mod.ts";
import type { api } from "../workers/documents.ts";
import type { Request } from "../workers/post_message.ts";

const SETS = Object.keys(DOCUMENTS) as SetName[];
const BATCH = 100;
const HOT_KEYS = 500;

/** A contender whose `receive` gets `count` items of the set, and returns the last. */
function receiver(name: string, set: SetName, receive: (count: number) => unknown): Contender {
  const items = itemsOf(set);
  return {
    name,
    run: async (count, timer) =>
      isDeepStrictEqual(await timer.time(() => receive(count)), items[(count - 1) % items.length]),
  };
}

async function ourQueue(set: SetName, capacity: number): Promise<Contender> {
  const [producer] = await threads<typeof api>("documents.ts", 1);
  const queue = new BlockingCollection({ capacity });
  return receiver("BlockingCollection", set, async (count) => {
    const producing = together([producer.produce(queue, set, count)]);
    let item: unknown;
    for (let i = 0; i < count; i++) item = await queue.take();
    await producing;
    return item;
  });
}

function messages(scope: Scope, set: SetName, batch?: number): Contender {
  const ask = plainWorker(scope, "post_message.ts");
  return receiver(batch ? `JSON in batches of ${batch}` : "postMessage", set, async (count) => {
    let item: unknown, missing = count;
    await ask({ count, items: set, batch } satisfies Request, (message) => {
      for (item of batch ? JSON.parse(message as string) : [message]) missing--;
      return missing === 0;
    });
    return item;
  });
}

function queueOfDocuments(set: SetName): Case {
  return compare(`queue, ${set}`, {
    unit: "items",
    step: itemsOf(set).length,
    expected: () => true,
    setup: async (scope) => [
      await ourQueue(set, 1024),
      { ...messages(scope, set), target: 1 },
      messages(scope, set, BATCH),
    ],
  });
}

function queueOfPayloads(set: SetName): Case {
  return compare(`payload, ${set}`, {
    unit: "items",
    expected: () => true,
    setup: async (scope) => [await ourQueue(set, 64), { ...messages(scope, set), target: 0.8 }],
  });
}

interface Store {
  get(key: string): unknown;
}

function openLmdb({ defer }: Scope, entries: [string, unknown][]): Store {
  const path = mkdtempSync(join(tmpdir(), "lmdb-"));
  const database = open({ path, sharedStructuresKey: Symbol.for("structures") });
  defer(async () => {
    await database.close();
    rmSync(path, { recursive: true });
  });
  database.transactionSync(() => entries.forEach(([key, value]) => database.putSync(key, value)));
  return database;
}

/** Random hits on `size` keys, which hold the set's documents in turn. */
function hits(name: string, set: SetName, { size, frozen }: { size: number; frozen: boolean }) {
  const items = itemsOf(set);
  const keys = Array.from({ length: size }, (_, i) => `/documents/${i}`);
  const picks = randomIntegers(2 ** 16, size, 1);
  const reader = (name: string, store: Store): Contender => ({
    name,
    run(count) {
      let found = 0;
      for (let i = 0; i < count; i++) if (store.get(keys[picks[i & 0xffff]])) found++;
      return found;
    },
  });
  return compare(name, {
    expected: (count) => count,
    setup(scope) {
      const entries = keys.map((key, i): [string, unknown] => [key, items[i % items.length]]);
      const cache = new ConcurrentCache({ maxEntries: size, frozen });
      for (const [key, value] of entries) cache.set(key, value);
      return [reader("ConcurrentCache", cache), reader("lmdb", openLmdb(scope, entries))];
    },
  });
}

/** All of a dictionary's memory, with its keys, slots and spare room, and each set stored once. */
function sizes(): Figure[] {
  return SETS.map((set) => {
    const items = itemsOf(set), dictionary = new ConcurrentDictionary();
    items.forEach((item, i) => dictionary.set(i, item));
    const json = new TextEncoder().encode(JSON.stringify(items)).length;
    return { label: set, value: dictionary.byteLength / json, unit: "of its JSON" };
  });
}

export default [
  measure("size", sizes),
  ...withGeometricMean("queue, geometric mean", SETS.map(queueOfDocuments)),
  ...(Object.keys(PAYLOADS) as SetName[]).map(queueOfPayloads),
  ...withGeometricMean(
    "cache, geometric mean",
    SETS.map((set) => hits(`cache, ${set}`, set, { size: itemsOf(set).length, frozen: false })),
  ),
  ...withGeometricMean(
    "frozen, geometric mean",
    SETS.map((set) => hits(`frozen, ${set}`, set, { size: HOT_KEYS, frozen: true })),
  ),
];
