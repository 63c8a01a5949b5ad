import {
  AtomicInt32,
  AutoResetEvent,
  Barrier,
  Condition,
  CountdownEvent,
  ManualResetEventSlim,
  Mutex,
  ReaderWriterLock,
  SemaphoreSlim,
  SpinLock,
  SpinWait,
  waitAny,
  waitAnySync,
} from "@interlock/sync";
import { closed, guarded, row } from "./wait_row.ts";

/** The waits of one thread share its upgradeable guard, for as long as any of them lasts. */
const upgraders = new WeakMap();

function borrowUpgradeable(lock) {
  const shared = upgraders.get(lock) ?? { users: 0 };
  upgraders.set(lock, shared);
  if (shared.users++ === 0) shared.guard = lock.tryUpgradeableRead();
  return { guard: shared.guard, [Symbol.dispose]: () => --shared.users || shared.guard.release() };
}

export const PRIMITIVE_WAITS = [
  guarded("Mutex.lock", () => new Mutex(), "tryLock"),
  row("Mutex.run", {
    create: guarded("Mutex.lock", () => new Mutex(), "tryLock").create,
    call: (mutex, sync, options) => mutex[`run${sync}`](() => {}, options),
  }),
  guarded("SpinLock.lock", () => new SpinLock(), "tryLock", { polls: true, unordered: true }),
  row("SpinWait.spinUntil", {
    create: closed(() => new AtomicInt32(), (flag) => flag.store(1)),
    call: (flag, sync, options) => SpinWait[`spinUntil${sync}`](() => flag.load(), options),
    polls: true,
    unordered: true,
  }),
  row("SemaphoreSlim.wait", {
    create: closed(() => new SemaphoreSlim(0), (semaphore) => semaphore.release()),
    passOn: (semaphore) => semaphore.release(),
  }),
  guarded("SemaphoreSlim.acquire", () => new SemaphoreSlim(1), "tryAcquire"),
  row("CountdownEvent.wait", {
    create: closed(() => new CountdownEvent(1), (event) => event.signal()),
  }),
  row("ManualResetEventSlim.wait", {
    create: closed(() => new ManualResetEventSlim(), (event) => event.set()),
  }),
  row("AutoResetEvent.wait", {
    create: closed(() => new AutoResetEvent(), (event) => event.set()),
    passOn: (event) => event.set(),
  }),
  row("waitAny", {
    create: closed(
      () => [new ManualResetEventSlim(), new SemaphoreSlim(0)],
      ([, semaphore]) => semaphore.release(),
    ),
    call: (list, sync, options) => (sync ? waitAnySync : waitAny)(list, options),
    passOn: ([, semaphore]) => semaphore.release(),
    polls: true,
  }),
  guarded("ReaderWriterLock.read", () => new ReaderWriterLock(), "tryWrite"),
  guarded("ReaderWriterLock.write", () => new ReaderWriterLock(), "tryRead"),
  guarded("ReaderWriterLock.upgradeableRead", () => new ReaderWriterLock(), "tryWrite"),
  {
    ...guarded("UpgradeableGuard.upgrade", () => new ReaderWriterLock(), "tryRead"),
    oneThread: true,
    async wait(lock, options) {
      using upgradeable = borrowUpgradeable(lock);
      (await upgradeable.guard.upgrade(options)).release();
    },
    waitSync(lock, options) {
      using upgradeable = borrowUpgradeable(lock);
      upgradeable.guard.upgradeSync(options).release();
    },
  },
  row("Barrier.signalAndWait", {
    create: closed((n) => new Barrier(n + 1), (barrier) => barrier.removeParticipants(1)),
  }),
  {
    name: "Condition.wait",
    create: closed(
      () => ({ mutex: new Mutex(), condition: new Condition(), flag: new AtomicInt32() }),
      ({ mutex, condition, flag }) => {
        mutex.runSync(() => flag.store(1));
        condition.notifyAll();
      },
    ),
    async wait({ mutex, condition, flag }, options) {
      using guard = mutex.tryLock() ?? await mutex.lock();
      if (options?.signal?.aborted || options?.signal?.isCancellationRequested) {
        await condition.wait(guard, options);
      }
      while (!flag.load()) await condition.wait(guard, options);
    },
    waitSync({ mutex, condition, flag }, options) {
      using guard = mutex.lockSync();
      if (options?.signal?.isCancellationRequested) condition.waitSync(guard, options);
      while (!flag.load()) condition.waitSync(guard, options);
    },
  },
];
