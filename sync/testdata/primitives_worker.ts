import { Latch } from "../internal/lock/latch.ts";
import { expose, SpinWait, waitAny, waitAnySync } from "../mod.ts";

/** Calls the blocking or the promise form of a method. */
function either(sync, object, method, ...args) {
  return object[sync ? `${method}Sync` : method](...args);
}

function check(condition, message) {
  if (!condition) throw new Error(message);
}

const guards = [];

export const api = expose({
  /** Makes a call, and keeps any guard that it returns. */
  async invoke(object, method, ...args) {
    const result = await object[method](...args);
    if (result?.release === undefined) return result;
    guards.push(result);
  },
  release: () => guards.pop().release(),
  upgrade: () => void guards.push(guards.at(-1).upgradeSync()),
  close: () => self.close(),
  enterLatch: (words) =>
    new Latch({ id: "test", kind: "Test" }, { words, index: 0 }).run(() => "entered"),
  /** Starts a promise wait, then blocks until word 0 is set, and finishes the wait. */
  async waitWhileBusy(object, method, flags) {
    const waiting = object[method]();
    Atomics.store(flags, 1, 1);
    SpinWait.spinUntilSync(() => Atomics.load(flags, 0));
    (await waiting)?.release?.();
  },
  async repeat(object, method, rounds, ...args) {
    const results = [];
    for (let i = 0; i < rounds; i++) results.push(await object[method](...args));
    return results;
  },
  async occupy(semaphore, inside, { limit, rounds, sync }) {
    for (let i = 0; i < rounds; i++) {
      const guard = await either(sync, semaphore, "acquire");
      check(inside.increment() <= limit, "too many inside");
      inside.decrement();
      guard.release();
    }
  },
  async answer(request, reply, { rounds, sync }) {
    for (let i = 0; i < rounds; i++) {
      await either(sync, request, "wait");
      reply.release();
    }
  },
  /** Each round: waits at one gate, counts itself in, and takes the other gate next time. */
  async commute(gates, arrived, { rounds, sync }) {
    for (let i = 0; i < rounds; i++) {
      await either(sync, gates[i % 2], "wait");
      arrived.signal();
    }
  },
  /** Passes a turnstile, counts in a way that needs exclusion, and lets the next one in. */
  async relay(event, counter, { rounds, sync }) {
    for (let i = 0; i < rounds; i++) {
      await either(sync, event, "wait");
      counter[0]++;
      event.set();
    }
  },
  /** `turn[0]` goes round the threads; this one moves it on when it is its own. */
  async takeTurns(mutex, changed, turn, { index, of, rounds, sync }) {
    for (let i = 0; i < rounds; i++) {
      const guard = await either(sync, mutex, "lock");
      while (turn[0] % of !== index) await either(sync, changed, "wait", guard);
      turn[0]++;
      guard.release();
      changed.notifyAll();
    }
  },
  /** Sets word 0 under the mutex and waits; sets word 1 to tell that the mutex came back. */
  awaitNotice(mutex, condition, flags) {
    const guard = mutex.lockSync();
    try {
      Atomics.store(flags, 0, 1);
      condition.waitSync(guard);
    } finally {
      Atomics.store(flags, 1, 1);
      guard.release();
    }
  },
  /** Each writes its phase in its own word; the leader checks all and counts in the last word. */
  async march(barrier, words, { index, rounds, sync }) {
    const last = words.length - 1;
    const onLastArrival = (phase) => {
      check(words.subarray(0, last).every((word) => word === phase), "someone is out of step");
      words[last]++;
    };
    let led = 0;
    for (let i = 0; i < rounds; i++) {
      words[index] = i;
      const { phase, isLeader } = await either(sync, barrier, "signalAndWait", { onLastArrival });
      check(phase === i && words[last] === i + 1, "left before the phase had ended");
      if (isLeader) led++;
    }
    return led;
  },
  /** Counts what the first two of `list` let through, until the third does. */
  async takeFromAny(list, taken, sync) {
    const counts = [0, 0];
    for (let index; (index = await (sync ? waitAnySync : waitAny)(list)) < 2; taken.release()) {
      counts[index]++;
    }
    return counts;
  },
  leadForEver: (barrier) => barrier.signalAndWait({ onLastArrival: () => new Promise(() => {}) }),
  /** Every writer adds 1 to all of `table`, in each way there is. Returns how often it wrote. */
  async readAndWrite(lock, table, { rounds, sync }) {
    const read = () => check(table.every((word) => word === table[0]), "saw half a write");
    let writes = 0;
    const write = () => (table.forEach((_, i) => table[i]++), writes++);
    for (let i = 0; i < rounds; i++) {
      const access = ["write", "upgradeableRead", "write"][i % 8] ?? "read";
      let guard = await either(sync, lock, access);
      read();
      if (access === "write") write();
      const seen = table[0];
      if (i % 8 === 1) {
        const writing = await either(sync, guard, "upgrade");
        check(table[0] === seen, "a writer came before the upgrade");
        write();
        writing.release();
      } else if (i % 8 === 2) {
        guard = guard.downgrade();
        check(table[0] === seen, "a writer came into the downgrade");
      }
      read();
      guard.release();
    }
    return writes;
  },
  /** Holds the lock again and again until `stop` is nonzero. */
  hog(lock, method, stop) {
    const spinner = new SpinWait();
    while (stop.load() === 0) {
      const guard = lock[method]();
      for (spinner.reset(); spinner.count < 8;) spinner.spinOnce();
      guard.release();
    }
  },
  tally(atomic, rounds, one) {
    for (let i = 0; i < rounds; i++) {
      atomic.increment();
      atomic.update((value) => value + one);
      atomic.add(one);
      atomic.decrement();
    }
  },
});
