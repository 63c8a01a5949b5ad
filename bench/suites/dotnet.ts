// Each type beside its counterpart in .NET 10, which does the same work in dotnet/Program.cs.

import {
  BlockingCollection,
  codec,
  ConcurrentDictionary,
  ConcurrentQueue,
} from "@interlock/collections";
import { Mutex, ReaderWriterLock } from "@interlock/sync";
import { hasDotnet, type Peer, startPeer } from "../dotnet/peer.ts";
import { type Case, compare, type Contender, skip, threads } from "../harness/mod.ts";
import type { api as dictionaryApi } from "../workers/dictionary.ts";
import { KEYS, stringKeys } from "../workers/keys.ts";
import { TOTAL, WRITE_EVERY } from "../workers/lock_layout.ts";
import type { api as lockApi } from "../workers/locks.ts";
import type { api as queueApi } from "../workers/queue.ts";

interface Row {
  /** The type in .NET, and its job in the program. */
  theirs: [name: string, job: string];
  target: number;
  size?: number;
  expected?(count: number): number;
  ours(): Promise<Contender["run"]>;
}

let peer: Peer | undefined;

function beside(name: string, row: Row): Case {
  const { theirs: [theirName, job], target, size = 2, expected = (count) => count } = row;
  return compare(name, {
    expected,
    step: size * WRITE_EVERY,
    async setup() {
      const run = peer ??= startPeer();
      return [
        { name: "Interlock", run: await row.ours() },
        { name: `.NET ${theirName}`, target, run: (count) => run(job, size, count) },
      ];
    },
  });
}

const sum = (numbers: Iterable<number>) => [...numbers].reduce((total, each) => total + each);
const sumBelow = (count: number) => count * (count - 1) / 2;
const makeBlocking = () => new BlockingCollection({ codec: codec.int32, capacity: 1024 });

type Side = "addNumbers" | "takeNumbers" | "addNumbersAsync" | "takeNumbersAsync";

async function blocking(add: Side, take: Side): Promise<Contender["run"]> {
  const [a, b] = await threads<typeof queueApi>("queue.ts", 2);
  return async (count, timer) => {
    const queue = makeBlocking();
    return (await timer.together([a[add](queue, count), b[take](queue, count)]))[1];
  };
}

async function polled(): Promise<Contender["run"]> {
  const [a, b] = await threads<typeof queueApi>("queue.ts", 2);
  return async (count, timer) => {
    const queue = new ConcurrentQueue({ codec: codec.int32 });
    return (await timer.together([a.enqueueNumbers(queue, count), b.pollNumbers(queue, count)]))[1];
  };
}

const dictionaryTeam = () => threads<typeof dictionaryApi>("dictionary.ts", 2);

async function integerKeys(): Promise<Contender["run"]> {
  const team = await dictionaryTeam();
  const dictionary = new ConcurrentDictionary({ key: codec.int32, value: codec.int32 });
  for (let key = 0; key < KEYS; key++) dictionary.set(key, key);
  return async (count, timer) =>
    sum(await timer.together(team.map((it) => it.mixIntegerKeys(dictionary, count / 2))));
}

async function textKeys(): Promise<Contender["run"]> {
  const team = await dictionaryTeam();
  const dictionary = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
  stringKeys.forEach((key, i) => dictionary.set(key, i));
  return async (count, timer) =>
    sum(await timer.together(team.map((it) => it.mixStringKeys(dictionary, count / 2))));
}

async function increments(): Promise<Contender["run"]> {
  const team = await dictionaryTeam();
  return async (count, timer) => {
    const counts = new ConcurrentDictionary({ key: codec.string, value: codec.int32 });
    await timer.together(team.map((it) => it.increment(counts, count / 2)));
    return sum(counts.values());
  };
}

async function locking(job: "mutex" | "readMostly", size: number): Promise<Contender["run"]> {
  const team = await threads<typeof lockApi>("locks.ts", size);
  return async (count, timer) => {
    const lock = job === "mutex" ? new Mutex() : new ReaderWriterLock();
    const words = new Int32Array(new SharedArrayBuffer((TOTAL + 1) * 4));
    await timer.together(team.map((it) => it[job](lock as never, words, count / size)));
    return words[TOTAL];
  };
}

export default !hasDotnet() ? [skip("all", "there is no dotnet command of version 10 or later")] : [
  beside("BlockingCollection", {
    theirs: ["BlockingCollection", "blocking"],
    target: 3,
    expected: sumBelow,
    ours: () => blocking("addNumbers", "takeNumbers"),
  }),
  beside("BlockingCollection, promise forms", {
    theirs: ["bounded Channel", "channel"],
    target: 1,
    expected: sumBelow,
    ours: () => blocking("addNumbersAsync", "takeNumbersAsync"),
  }),
  beside("ConcurrentQueue, a polling consumer", {
    theirs: ["ConcurrentQueue", "queue"],
    target: 0.2,
    expected: sumBelow,
    ours: polled,
  }),
  beside("dictionary, 100,000 int32 keys, 90% reads", {
    theirs: ["ConcurrentDictionary", "integerKeys"],
    target: 0.25,
    ours: integerKeys,
  }),
  beside("dictionary, 100,000 string keys, 90% reads", {
    theirs: ["ConcurrentDictionary", "stringKeys"],
    target: 0.3,
    ours: textKeys,
  }),
  beside("dictionary, increment over 1,000 string keys", {
    theirs: ["AddOrUpdate", "increment"],
    target: 0.35,
    ours: increments,
  }),
  beside("Mutex", { theirs: ["Lock", "lock"], target: 0.6, ours: () => locking("mutex", 2) }),
  ...[[2, 0.45], [8, 0.3]].map(([size, target]) =>
    beside(`ReaderWriterLock, 99% reads, ${size} threads`, {
      theirs: ["ReaderWriterLockSlim", "readMostly"],
      target,
      size,
      ours: () => locking("readMostly", size),
    })
  ),
];
