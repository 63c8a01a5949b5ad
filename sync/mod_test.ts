import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { atomicCalls } from "../testing/support.ts";
import * as sync from "./mod.ts";

const PRIMITIVES = [
  [new sync.Mutex(), "{ isLocked: false }"],
  [new sync.SpinLock(), "{ isLocked: false }"],
  [new sync.SemaphoreSlim(2, 3), "{ currentCount: 2 }"],
  [new sync.CountdownEvent(2), "{ currentCount: 2, initialCount: 2 }"],
  [new sync.ManualResetEventSlim(true), "{ isSet: true }"],
  [new sync.AutoResetEvent(true), "{ isSet: true }"],
  [new sync.ReaderWriterLock(), "{ currentReadCount: 0, isWriteLocked: false }"],
  [new sync.Barrier(2), "{ currentPhase: 0, participantCount: 2, arrived: 0 }"],
  [new sync.Condition(), "{ notifications: 0 }"],
  [new sync.AtomicInt32(-1), "{ value: -1 }"],
  [new sync.AtomicBigInt64(-1n), "{ value: -1n }"],
  [new sync.AtomicFloat64(0.5), "{ value: 0.5 }"],
];

describe("every primitive", () => {
  it("prints its state, also after a plain postMessage", () => {
    for (const [object, state] of PRIMITIVES) {
      const Class = object.constructor;
      assertEquals(Deno.inspect(Class.from(structuredClone(object))), `${Class.name} ${state}`);
    }
  });

  it("has guards that print their state, and have the tag that keeps Vue's proxies away", () => {
    const guards = {
      Guard: new sync.Mutex().tryLock(),
      WriteGuard: new sync.ReaderWriterLock().tryWrite(),
      UpgradeableGuard: new sync.ReaderWriterLock().tryUpgradeableRead(),
    };
    for (const [name, guard] of Object.entries(guards)) {
      assertEquals(Deno.inspect(guard), `${name} { isHeld: true }`);
      guard.release();
      assertEquals(Deno.inspect(guard), `${name} { isHeld: false }`);
      assertEquals(String(guard), `[object ${name}]`);
    }
  });

  it("refuses to attach to another kind", () => {
    PRIMITIVES.forEach(([object], i) => {
      const other = structuredClone(PRIMITIVES.at(i - 1)[0]);
      assertThrows(() => object.constructor.from(other), TypeError, "Cannot attach");
    });
  });

  it("takes and releases an uncontended lock or permit in two atomic calls", async () => {
    const pairs = [
      [new sync.Mutex(), "lock"],
      [new sync.SpinLock(), "lock"],
      [new sync.SemaphoreSlim(3), "acquire"],
      [new sync.ReaderWriterLock(), "read"],
      [new sync.ReaderWriterLock(), "write"],
    ];
    for (const [lock, name] of pairs) {
      lock[`${name}Sync`]().release();
      for (const method of [name, `${name}Sync`]) {
        const calls = await atomicCalls(async () => (await lock[method]()).release());
        assertEquals(calls.length, 2, `${lock.constructor.name}.${method}`);
      }
    }
  });

  it("makes no notify call when no one waits", async () => {
    const calls = await atomicCalls(() => {
      new sync.Mutex().lockSync().release();
      new sync.SemaphoreSlim(0).release(2);
      new sync.CountdownEvent(1).signal();
      new sync.ManualResetEventSlim().set();
      new sync.AutoResetEvent().set();
      new sync.ReaderWriterLock().writeSync().downgrade().release();
      new sync.Barrier(1).signalAndWaitSync();
      new sync.Condition().notifyOne();
      new sync.Condition().notifyAll();
    });
    assertEquals(calls.filter(([name]) => name === "notify"), []);
  });
});
