import { type ConcurrentDictionary, transact } from "@interlock/collections";
import type { ExclusiveLock, Guard, ReaderWriterLock, SemaphoreSlim } from "@interlock/sync";
import { serve } from "../harness/worker.ts";
import { TOTAL, WRITE_EVERY } from "./lock_layout.ts";
import { PeerMutex, RwLock, Semaphore } from "./peer_locks.ts";

// The classic three-state lock: 0 free, 1 held, 2 held with sleepers.
function bareLock(words: Int32Array): void {
  if (Atomics.compareExchange(words, 0, 0, 1) === 0) return;
  while (Atomics.exchange(words, 0, 2) !== 0) Atomics.wait(words, 0, 2);
}

function bareUnlock(words: Int32Array): void {
  if (Atomics.exchange(words, 0, 0) === 2) Atomics.notify(words, 0, 1);
}

/** Returns the longest that `take` took, over `duration` ms of taking and releasing. */
function longestWait(duration: number, take: () => Pick<Guard, "release">): number {
  let longest = 0;
  const end = performance.now() + duration;
  for (let start; (start = performance.now()) < end;) {
    const guard = take();
    longest = Math.max(longest, performance.now() - start);
    guard.release();
  }
  return longest;
}

function work(milliseconds: number): void {
  for (const end = performance.now() + milliseconds; performance.now() < end;);
}

/** Calls `hold` with a time from 0.1 to 1 ms, again and again, until word 0 of `stop` is set. */
function holdAgainAndAgain(stop: Int32Array, hold: (milliseconds: number) => void): void {
  for (let i = 0; Atomics.load(stop, 0) === 0; i++) hold(0.1 + i * 7 % 10 / 10);
}

// Each job has a loop of its own, as a program would, so that none pays for the others' shapes.
export const api = serve({
  mutex(lock: ExclusiveLock, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      const guard = lock.lockSync();
      words[TOTAL]++;
      guard.release();
    }
  },
  async mutexPromise(lock: ExclusiveLock, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      const guard = await lock.lock();
      words[TOTAL]++;
      guard.release();
    }
  },
  semaphore(semaphore: SemaphoreSlim, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      semaphore.waitSync();
      words[TOTAL]++;
      semaphore.release();
    }
  },
  async semaphorePromise(semaphore: SemaphoreSlim, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      await semaphore.wait();
      words[TOTAL]++;
      semaphore.release();
    }
  },
  write(lock: ReaderWriterLock, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      const guard = lock.writeSync();
      words[TOTAL]++;
      guard.release();
    }
  },
  readMostly(lock: ReaderWriterLock, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      const writes = i % WRITE_EVERY === 0;
      const guard = writes ? lock.writeSync() : lock.readSync();
      if (writes) words[TOTAL] += WRITE_EVERY;
      guard.release();
    }
  },
  async readMostlyPromise(lock: ReaderWriterLock, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      const writes = i % WRITE_EVERY === 0;
      const guard = await (writes ? lock.write() : lock.read());
      if (writes) words[TOTAL] += WRITE_EVERY;
      guard.release();
    }
  },
  bare(_: unknown, words: Int32Array, count: number) {
    for (let i = 0; i < count; i++) {
      bareLock(words);
      words[TOTAL]++;
      bareUnlock(words);
    }
  },
  peerMutex(_: unknown, words: Int32Array, count: number) {
    const lock = new PeerMutex(undefined, words.buffer as SharedArrayBuffer);
    for (let i = 0; i < count; i++) {
      const guard = lock.blockingLock();
      words[TOTAL]++;
      guard.dispose();
    }
  },
  peerSemaphore(buffer: SharedArrayBuffer, words: Int32Array, count: number) {
    const semaphore = new Semaphore(1, buffer);
    for (let i = 0; i < count; i++) {
      const guard = semaphore.blockingAcquire();
      words[TOTAL]++;
      guard.dispose();
    }
  },
  peerReaderWriter(writeEvery: number, words: Int32Array, count: number) {
    const lock = new RwLock(undefined, words.buffer as SharedArrayBuffer);
    for (let i = 0; i < count; i++) {
      const writes = i % writeEvery === 0;
      const guard = writes ? lock.blockingWrite() : lock.blockingRead();
      if (writes) words[TOTAL] += writeEvery;
      guard.dispose();
    }
  },
  holdMutex: (lock: ExclusiveLock, stop: Int32Array) =>
    holdAgainAndAgain(stop, (time) => lock.runSync(() => work(time))),
  holdDictionary: (dictionary: ConcurrentDictionary<string, number>, stop: Int32Array) =>
    holdAgainAndAgain(stop, (time) =>
      transact([dictionary], () => {
        dictionary.increment("key");
        work(time);
      })),
  longestWait: (lock: ExclusiveLock, duration: number) =>
    longestWait(duration, () => lock.lockSync()),
  longestBareWait(words: Int32Array, duration: number) {
    const guard = { release: () => bareUnlock(words) };
    return longestWait(duration, () => (bareLock(words), guard));
  },
});
