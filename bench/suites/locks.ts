import { ConcurrentDictionary } from "@interlock/collections";
import {
  CancellationTokenSource,
  Mutex,
  ReaderWriterLock,
  SemaphoreSlim,
  SpinLock,
  SpinWait,
} from "@interlock/sync";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import {
  type Case,
  compare,
  type Contender,
  type Figure,
  type Job,
  measure,
  type Member,
  percentile,
  threads,
  together,
} from "../harness/mod.ts";
import { TOTAL, WRITE_EVERY } from "../workers/lock_layout.ts";
import type { api } from "../workers/locks.ts";

type Api = typeof api;
type JobName = Exclude<keyof Api, `${"longest" | "hold"}${string}`>;

/** A contender: the job that each thread runs, and what makes the job's first argument. */
interface Entry {
  name: string;
  job: JobName;
  make?(): unknown;
  target?: number;
}

const newWords = () => new Int32Array(new SharedArrayBuffer((TOTAL + 1) * 4));

/** The state of the peer's semaphore, with one permit. */
const peerPermit = () => new Int32Array(new SharedArrayBuffer(64)).fill(1, 0, 1).buffer;

const MUTEX: Entry = { name: "Mutex", job: "mutex", make: () => new Mutex() };
const BARE: Entry = { name: "bare three-state lock", job: "bare" };
const PEER_MUTEX: Entry = { name: "multithreading Mutex", job: "peerMutex" };

const LOCKS: Record<string, Entry[]> = {
  "Mutex": [MUTEX, BARE, PEER_MUTEX, { ...MUTEX, name: "promise form", job: "mutexPromise" }],
  "SpinLock": [{ name: "SpinLock", job: "mutex", make: () => new SpinLock() }, BARE, PEER_MUTEX],
  "SemaphoreSlim of one permit": [
    { name: "SemaphoreSlim", job: "semaphore", make: () => new SemaphoreSlim(1) },
    BARE,
    { name: "multithreading Semaphore", job: "peerSemaphore", make: peerPermit },
    { name: "promise form", job: "semaphorePromise", make: () => new SemaphoreSlim(1) },
  ],
  "ReaderWriterLock, 99% reads": [
    { name: "ReaderWriterLock", job: "readMostly", make: () => new ReaderWriterLock() },
    BARE,
    { name: "multithreading RwLock", job: "peerReaderWriter", make: () => WRITE_EVERY },
    { name: "promise form", job: "readMostlyPromise", make: () => new ReaderWriterLock() },
  ],
  "ReaderWriterLock, all writes": [
    { name: "ReaderWriterLock", job: "write", make: () => new ReaderWriterLock() },
    BARE,
    { name: "multithreading RwLock", job: "peerReaderWriter", make: () => 1 },
  ],
};

function contender({ name, job, make, target }: Entry, team: Member<Api>[]): Contender {
  return {
    name,
    target,
    async run(count, timer) {
      const [lock, words] = [make?.(), newWords()];
      await timer.together(
        team.map((member) =>
          (member[job] as (...args: unknown[]) => Job)(lock, words, count / team.length)
        ),
      );
      return words[TOTAL];
    },
  };
}

/** Each entry counts to the same total under its lock, on its number of threads. */
function counting(name: string, entries: [Entry, threads: number][]): Case {
  return compare(name, {
    expected: (count) => count,
    step: 8 * WRITE_EVERY,
    async setup() {
      const team = await threads<Api>("locks.ts", Math.max(...entries.map(([, size]) => size)));
      return entries.map(([entry, size]) => contender(entry, team.slice(0, size)));
    },
  });
}

function lockCase(name: string, entries: Entry[], size: number): Case {
  const hasTarget = (entry: Entry) => entries[0] === MUTEX && entry === BARE && size === 2;
  return counting(
    `${name}, ${size === 1 ? "alone" : `${size} threads`}`,
    entries.map((entry) => [hasTarget(entry) ? { ...entry, target: 0.9 } : entry, size]),
  );
}

async function longestWaits(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const size of [2, 8]) {
    const team = await threads<Api>("locks.ts", size);
    const [mutex, spinLock, words] = [new Mutex(), new SpinLock(), newWords()];
    const jobs = {
      "Mutex": team.map((member) => member.longestWait(mutex, 1000)),
      "SpinLock": team.map((member) => member.longestWait(spinLock, 1000)),
      [BARE.name]: team.map((member) => member.longestBareWait(words, 1000)),
    };
    for (const [name, each] of Object.entries(jobs)) {
      figures.push({
        label: `${name}, ${size} threads`,
        value: Math.max(...await together(each)),
        unit: "ms",
      });
    }
  }
  return figures;
}

/** How many waits make a percentile. */
const SAMPLES = 400;

/** Times `wait` on this thread, every 2 ms, beside the thread that `start` gives a job. */
async function waitsBeside(
  label: string,
  { start, wait }: { start(stop: Int32Array): Job; wait(): unknown },
): Promise<Figure[]> {
  const [stop, times] = [newWords(), [] as number[]];
  const holding = together([start(stop)]);
  await delay(50);
  while (times.length < SAMPLES) {
    await delay(2);
    const before = performance.now();
    await wait();
    times.push(performance.now() - before);
  }
  Atomics.store(stop, 0, 1);
  await holding;
  return [50, 99].map((rank) => ({
    label: `${label}, ${rank}th percentile`,
    value: percentile(times, rank),
    unit: "ms",
  }));
}

async function waitsBesideHolder(): Promise<Figure[]> {
  const [holder] = await threads<Api>("locks.ts", 1);
  const [mutex, dictionary] = [new Mutex(), new ConcurrentDictionary<string, number>()];
  const holdMutex = (stop: Int32Array) => holder.holdMutex(mutex, stop);
  const holdDictionary = (stop: Int32Array) => holder.holdDictionary(dictionary, stop);
  const waits = {
    "Mutex.lockSync": { start: holdMutex, wait: () => mutex.lockSync().release() },
    "Mutex.lock": { start: holdMutex, wait: async () => (await mutex.lock()).release() },
    "get beside transactions": { start: holdDictionary, wait: () => dictionary.get("key") },
    "getOrCompute beside transactions": {
      start: holdDictionary,
      wait: () => dictionary.getOrCompute("key", () => 0),
    },
  };
  const figures: Figure[] = [];
  for (const [label, each] of Object.entries(waits)) {
    figures.push(...await waitsBeside(label, each));
  }
  return figures;
}

async function idleCosts(): Promise<Figure[]> {
  const options = { timeout: 3000, signal: new CancellationTokenSource().token };
  const [semaphore, spinLock] = [new SemaphoreSlim(0), new SpinLock()];
  spinLock.tryLock();
  const waits = {
    "blocking": () => semaphore.waitSync(options),
    "promise": () => semaphore.wait(options),
    "polling, blocking": () => SpinWait.spinUntilSync(() => false, options),
    "polling, promise": () => spinLock.lock(options),
  };
  const figures: Figure[] = [];
  // The compiler's and the collector's threads are still busy with the process's start.
  await delay(2000);
  for (const [label, wait] of Object.entries(waits)) {
    const start = process.cpuUsage();
    try {
      await wait();
    } catch (error) {
      if ((error as Error).name !== "TimeoutError") throw error;
    }
    const { user, system } = process.cpuUsage(start);
    figures.push({ label, value: (user + system) / 10 / options.timeout, unit: "% of a core" });
  }
  return figures;
}

export default [
  // First, while the process has no other threads whose work would be counted.
  measure("an idle waiter with a token", idleCosts),
  ...Object.entries(LOCKS).flatMap(([name, entries]) =>
    [1, 2, 8].map((size) => lockCase(name, entries, size))
  ),
  counting("Mutex, 8 threads beside 2", [
    [{ ...MUTEX, name: "8 threads" }, 8],
    [{ ...MUTEX, name: "2 threads", target: 0.5 }, 2],
  ]),
  measure("a wait beside holds of 0.1 to 1 ms, back to back", waitsBesideHolder),
  measure("the longest wait in a second of contention", longestWaits),
];
