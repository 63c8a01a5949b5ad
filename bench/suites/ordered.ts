// The sorted dictionary and the priority queue, on two threads.

import {
  codec,
  ConcurrentPriorityQueue,
  ConcurrentQueue,
  ConcurrentSortedDictionary,
} from "@interlock/collections";
import { open } from "lmdb";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  compare,
  type Contender,
  type Job,
  type Member,
  randomIntegers,
  type Scope,
  threads,
  together,
} from "../harness/mod.ts";
import type { api, Keys } from "../workers/ordered.ts";
import { LMDB_OPTIONS, textKey } from "../workers/ordered_keys.ts";

type Dictionary = ConcurrentSortedDictionary<number | string, number>;

const SIZE = 100_000;
const LARGE_SIZE = 1_000_000;
const QUEUE_SIZE = 10_000;
const LMDB_BATCH = 1000;
/** A prime: stepping by it visits every key once, so that neighbours are not neighbours in memory. */
const STRIDE = 7919;

const dictionaries = new Map<string, Dictionary>();

function forEachEntry({ size, isText }: Keys, add: (key: number | string, index: number) => void) {
  for (let i = 0; i < size; i++) {
    const index = i * STRIDE % size;
    add(isText ? textKey(index) : index, index);
  }
}

function dictionaryOf(keys: Keys): Dictionary {
  const name = JSON.stringify(keys);
  if (!dictionaries.has(name)) {
    const key = keys.isText ? codec.string : codec.int32;
    const dictionary: Dictionary = new ConcurrentSortedDictionary<number | string, number>({ key });
    forEachEntry(keys, (key, index) => dictionary.set(key, index));
    dictionaries.set(name, dictionary);
  }
  return dictionaries.get(name)!;
}

async function createLmdb({ defer }: Scope, keys: Keys): Promise<string> {
  const path = mkdtempSync(join(tmpdir(), "lmdb-")), database = open({ path, ...LMDB_OPTIONS });
  const team = await threads<typeof api>("ordered.ts", 2);
  defer(async () => {
    await together(team.map((member) => member.closeLmdb(path)));
    await database.close();
    rmSync(path, { recursive: true });
  });
  database.transactionSync(() => forEachEntry(keys, (key, index) => database.putSync(key, index)));
  return path;
}

function onTwoThreads(
  name: string,
  job: (member: Member<typeof api>, count: number) => Job<number>,
  target?: number,
): Contender {
  return {
    name,
    target,
    async run(count, timer) {
      const team = await threads<typeof api>("ordered.ts", 2);
      const [a, b] = await timer.together(team.map((member) => job(member, count / 2)));
      return a + b;
    },
  };
}

const shape = { step: 4, expected: (count: number) => count };

function dictionaryCases(isText: boolean, call: "get" | "set" | "range") {
  const title = `${call === "range" ? "range of 100" : call}, ${isText ? "string" : "int32"} keys`;
  const keys = { size: SIZE, isText };
  function ours(name: string, keys: Keys, target?: number): Contender {
    const dictionary = dictionaryOf(keys);
    return onTwoThreads(name, (it, count) => it[call](dictionary, keys, count), target);
  }
  function lmdb(path: string): Contender[] {
    if (call !== "set") {
      return [onTwoThreads("lmdb", (it, count) => it[`${call}Lmdb`](path, keys, count), 1)];
    }
    return [1, LMDB_BATCH].map((batch) =>
      onTwoThreads(`lmdb, ${batch} in each commit`, (it, n) => it.setLmdb(path, keys, n, batch), 1)
    );
  }
  return [
    compare(title, {
      ...shape,
      setup: async (scope) => [
        ours("ConcurrentSortedDictionary", keys),
        ...lmdb(await createLmdb(scope, keys)),
      ],
    }),
    compare(`${title}, a million`, {
      ...shape,
      setup: () => [
        ours("1,000,000 keys", { size: LARGE_SIZE, isText }),
        ours("100,000 keys", keys, 1 / 3),
      ],
    }),
  ];
}

function holding(queue: ConcurrentQueue<number>, target?: number): Contender {
  queue.enqueueRange(Array.from(randomIntegers(QUEUE_SIZE, 2 ** 30), (each) => each / 2 ** 30));
  return onTwoThreads(queue.constructor.name, (it, count) => it.hold(queue, count), target);
}

export default [
  ...[false, true].flatMap((isText) =>
    (["get", "set", "range"] as const).flatMap((call) => dictionaryCases(isText, call))
  ),

  compare("priority queue of 10,000", {
    ...shape,
    setup: () => [
      holding(new ConcurrentPriorityQueue({ codec: codec.float64 })),
      holding(new ConcurrentQueue({ codec: codec.float64 }), 0.2),
    ],
  }),
];
