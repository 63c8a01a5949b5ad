import {
  AtomicBigInt64,
  AtomicFloat64,
  AtomicInt32,
  AutoResetEvent,
  Barrier,
  Condition,
  CountdownEvent,
  type Guard,
  ManualResetEventSlim,
  Mutex,
  ReaderWriterLock,
  SemaphoreSlim,
  SpinLock,
} from "@interlock/sync";
import { ensure, type Turn, type Workload, workload } from "./workload.ts";

/** Counts in two words, slowly enough for a second writer or a reader to be caught. */
function write(guard: Pick<Guard, "release">, tally: Int32Array): void {
  const count = Atomics.add(tally, 0, 1);
  ensure(Atomics.add(tally, 1, 1) === count, "Two writers held the lock");
  guard.release();
}

function read(guard: Guard, tally: Int32Array): void {
  ensure(Atomics.load(tally, 0) === Atomics.load(tally, 1), "A reader met a writer");
  guard.release();
}

function checkLock(take: () => Guard | undefined, recovered: boolean, tally: Int32Array): void {
  if (recovered) tally[1] = tally[0];
  const guard = take();
  ensure(guard, "The lock is held, but by no one");
  read(guard, tally);
}

function lock(mutex: Mutex | SpinLock, turn: Turn): Promise<Guard> {
  return turn.wait((options) => mutex.lock(options), (options) => mutex.lockSync(options));
}

function exclusive(create: () => Mutex | SpinLock): Workload<unknown> {
  return workload({
    create,
    step: async (mutex, turn, tally) => write(await lock(mutex, turn), tally),
    check: (mutex, tally) => checkLock(() => mutex.tryLock(), mutex.recover(), tally),
  });
}

/** The primitives that know their holder, and so outlive its death. */
export const LOCKS: Record<string, Workload<unknown>> = {
  Mutex: exclusive(() => new Mutex()),
  SpinLock: exclusive(() => new SpinLock()),
  ReaderWriterLock: workload({
    create: () => new ReaderWriterLock(),
    async step(rw, { random, wait }, tally) {
      const choice = random(4);
      if (choice < 2) return read(await wait((o) => rw.read(o), (o) => rw.readSync(o)), tally);
      if (choice < 3) return write(await wait((o) => rw.write(o), (o) => rw.writeSync(o)), tally);
      const guard = await wait((o) => rw.upgradeableRead(o), (o) => rw.upgradeableReadSync(o));
      try {
        write(await wait((o) => guard.upgrade(o), (o) => guard.upgradeSync(o)), tally);
      } finally {
        guard.release();
      }
    },
    check: (rw, tally) => checkLock(() => rw.tryWrite(), rw.recover(), tally),
  }),
};

export const OWNERLESS: Record<string, Workload<unknown>> = {
  SemaphoreSlim: workload({
    create: () => new SemaphoreSlim(2, 2),
    async step(semaphore, { wait }, tally) {
      await wait((o) => semaphore.wait(o), (o) => semaphore.waitSync(o));
      ensure(Atomics.add(tally, 0, 1) < 2, "Three held two permits");
      Atomics.sub(tally, 0, 1);
      semaphore.release();
    },
    check: (semaphore) => ensure(semaphore.currentCount === 2, "A permit is lost"),
  }),
  AutoResetEvent: workload({
    create: () => new AutoResetEvent(true),
    async step(event, { wait }, tally) {
      await wait((o) => event.wait(o), (o) => event.waitSync(o));
      write({ release: () => event.set() }, tally);
    },
    check: (event) => ensure(event.isSet, "A set is lost"),
  }),
  ManualResetEventSlim: workload({
    create: () => new ManualResetEventSlim(true),
    async step(event, { random, wait }) {
      if (random(2)) return await wait((o) => event.wait(o), (o) => event.waitSync(o));
      event.reset();
      event.set();
    },
    check: (event) => ensure(event.isSet, "The last set is lost"),
  }),
  CountdownEvent: workload({
    create: () => new CountdownEvent(1),
    step(event) {
      event.addCount(2);
      ensure(!event.signal() && !event.signal(), "The count reached zero");
    },
    check: (event) => ensure(event.currentCount === 1, "A signal is lost"),
  }),
  Barrier: workload({
    create: () => new Barrier(2),
    async step(barrier, { wait }, tally) {
      const { isLeader } = await wait(
        (o) => barrier.signalAndWait(o),
        (o) => barrier.signalAndWaitSync(o),
      );
      Atomics.add(tally, isLeader ? 0 : 1, 1);
    },
    check: ({ currentPhase }, [leaders, others]) =>
      ensure(leaders === currentPhase && others === currentPhase, "A phase did not have two"),
  }),
  Condition: workload({
    create: () => ({ mutex: new Mutex(), changed: new Condition() }),
    async step({ mutex, changed }, turn, tally) {
      const guard = await lock(mutex, turn), by = turn.random(2) * 2 - 1;
      try {
        while (Math.abs(tally[0] + by) > 2) {
          await turn.wait((o) => changed.wait(guard, o), (o) => changed.waitSync(guard, o));
        }
        ensure(Math.abs(tally[0] += by) <= 2, "The wait did not hold the mutex");
        changed.notifyAll();
      } finally {
        guard.release();
      }
    },
    check: ({ mutex }) => ensure(!mutex.isLocked, "The mutex is held, but by no one"),
  }),
  Atomics: workload({
    create: () => [new AtomicInt32(), new AtomicBigInt64(), new AtomicFloat64()],
    step(counters, _turn, tally) {
      for (const counter of counters) counter.increment();
      Atomics.add(tally, 0, 1);
    },
    check: (counters, [count]) =>
      ensure(counters.every((each) => (Number(each.load()) | 0) === count), "An add is lost"),
  }),
};
