import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, spawnMany, until } from "../../../testing/support.ts";
import { Mutex, ReaderWriterLock, SemaphoreSlim, spawn } from "../../mod.ts";
import { Latch } from "../lock/latch.ts";
import { RESERVED } from "../lock/lock_word.ts";
import { HOLDS_WORDS } from "../lock/reader_writer_holds.ts";
import { wordsOf } from "../shared/shared.ts";
import { STARVATION_TIME } from "./contender.ts";
import { WAITING } from "./futex.ts";

const WORKER = new URL("../../testdata/fairness_worker.ts", import.meta.url);

const LOCKS = [
  {
    make: () => new Mutex(),
    method: "lock",
    tryTake: (lock) => lock.tryLock(),
    isReserved: (lock) => (Atomics.load(wordsOf(lock), 0) & RESERVED) !== 0,
  },
  {
    make: () => new SemaphoreSlim(1),
    method: "acquire",
    tryTake: (lock) => lock.tryAcquire(),
    isReserved: (lock) => Atomics.load(wordsOf(lock), 1) !== 0,
  },
  {
    make: () => new ReaderWriterLock(),
    method: "write",
    tryTake: (lock) => lock.tryWrite(),
    isReserved: (lock) => Atomics.load(wordsOf(lock), HOLDS_WORDS + 1) !== 0,
  },
];

/** Wakes the waiters of a held lock, so that they lose, until one has reserved it. */
function untilReserved(lock, isReserved) {
  const words = wordsOf(lock);
  return until(() => {
    words.forEach((word, index) => word & WAITING && Atomics.notify(words, index));
    return isReserved(lock);
  });
}

describe("a fair lock", () => {
  it("is kept for a starving waiter, against a thread that locks again at once", async () => {
    for (const { make, method, tryTake, isReserved } of LOCKS) {
      const lock = make();
      const guard = tryTake(lock);
      const waiting = lock[method]();
      await untilReserved(lock, isReserved);
      guard.release();
      const start = performance.now();
      // This thread is the waiter's own, so the waiter is busy, and the lease must run out.
      lock[`${method}Sync`]().release();
      assert(performance.now() - start >= STARVATION_TIME);
      assertEquals(isReserved(lock), false);
      (await waiting).release();
    }
  });

  it("is held up only once by a starving waiter whose thread is blocked", async () => {
    await using thread = await spawn(WORKER);
    for (const { make, method, tryTake, isReserved } of LOCKS) {
      const [lock, flags] = [make(), sharedWords(2)];
      const guard = tryTake(lock);
      const neglected = thread.call.neglect(lock, method, flags);
      await untilReserved(lock, isReserved);
      Atomics.store(flags, 0, 1);
      await until(() => Atomics.load(flags, 0) === 2);
      guard.release();
      assertEquals(isReserved(lock), true);
      (await lock[method]()).release();
      assertEquals(isReserved(lock), false);
      Atomics.store(flags, 1, 1);
      Atomics.notify(flags, 1);
      await neglected;
    }
  });

  it("is taken, although reserved, by a try form and by a wait whose time is up", async () => {
    for (const { make, method, tryTake, isReserved } of LOCKS) {
      const takes = [
        tryTake,
        (lock) => lock[method]({ timeout: 0 }),
        (lock) => lock[`${method}Sync`]({ timeout: 0 }),
        (lock) => lock[`${method}Sync`]({ timeout: 0.01 }),
      ];
      for (const take of takes) {
        const lock = make();
        const guard = tryTake(lock);
        const waiting = lock[method]();
        await untilReserved(lock, isReserved);
        guard.release();
        (await take(lock)).release();
        (await waiting).release();
      }
    }
  });

  it("loses the reservation of a waiter that gives up", async () => {
    for (const { make, method, tryTake, isReserved } of LOCKS) {
      const [lock, controller] = [make(), new AbortController()];
      using _guard = tryTake(lock);
      const waiting = lock[method](controller.signal);
      await untilReserved(lock, isReserved);
      controller.abort();
      await rejectsWith("AbortError", waiting);
      assertEquals(isReserved(lock), false);
    }
  });

  it("shows optimistic readers the same stamp, reserved or not", () => {
    const words = sharedWords(1);
    const latch = new Latch({ id: "test", kind: "Test" }, { words, index: 0 });
    latch.run(() => words[0] |= RESERVED);
    assertEquals([words[0], latch.observe()], [RESERVED | 4, 4]);
    latch.run(() => assertEquals(latch.observe(), -1));
    assertEquals([words[0], latch.observe()], [8, 8]);
  });

  it("goes round 3 or 6 threads that all lock again at once, in either form", async () => {
    await using threads = await spawnMany(WORKER, 6);
    const cases = [
      [() => new Mutex(), ["lockSync", "lock"]],
      [() => new SemaphoreSlim(1), ["acquireSync", "acquire"]],
      [() => new ReaderWriterLock(), ["writeSync", "write"]],
      [() => sharedWords(1), ["acquireSync"]],
    ];
    for (const [make, methods] of cases) {
      for (const size of [3, 6]) {
        const [lock, counts] = [make(), sharedWords(size + 1)];
        await Promise.all(
          threads.slice(0, size).map(({ call }, index) =>
            call.compete(lock, methods[index % methods.length], counts, { index, rounds: 20 })
          ),
        );
        assertEquals(counts.subarray(0, size).reduce((a, b) => a + b), counts[size]);
      }
    }
  });
});
