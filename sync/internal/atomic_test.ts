import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { AtomicBigInt64, AtomicFloat64, AtomicInt32 } from "../mod.ts";
import { CROWD, inCrowd } from "../testdata/support.ts";

const TYPES = [[AtomicInt32, Number], [AtomicBigInt64, BigInt], [AtomicFloat64, Number]];

describe("the atomic numbers", () => {
  it("lose no change that many threads make", async () => {
    const atomics = TYPES.map(([Atomic]) => new Atomic());
    await inCrowd((call) =>
      Promise.all(atomics.map((atomic, i) => call.tally(atomic, 20_000, TYPES[i][1](1))))
    );
    assertEquals(atomics.map((atomic) => Number(atomic.load())), Array(3).fill(CROWD * 40_000));
  });

  it("give the old value from an exchange, and the new one from a sum", () => {
    for (const [Atomic, n] of TYPES) {
      const atomic = new Atomic(n(1));
      assertEquals([
        atomic.exchange(n(2)),
        atomic.compareExchange(n(9), n(3)),
        atomic.compareExchange(n(2), n(3)),
        atomic.add(n(-5)),
        atomic.increment(),
        atomic.decrement(),
        atomic.update((value) => value * n(4)),
      ], [1, 2, 2, -2, -1, -2, -8].map(n));
    }
  });

  it("run update's function again after another change", () => {
    for (const [Atomic, n] of TYPES) {
      const atomic = new Atomic();
      assertEquals(atomic.update((value) => (atomic.store(n(5)), value + n(1))), n(6));
    }
  });

  it("wrap integer sums", () => {
    assertEquals(new AtomicInt32(2 ** 31 - 1).increment(), -(2 ** 31));
    assertEquals(new AtomicBigInt64(-(2n ** 63n)).decrement(), 2n ** 63n - 1n);
  });

  it("keep -0, and match NaN with NaN and 0 with -0", () => {
    const atomic = new AtomicFloat64(-0);
    assertStrictEquals(atomic.compareExchange(0, Infinity), -0);
    assertStrictEquals(atomic.add(-Infinity), NaN);
    atomic.compareExchange(NaN, 0.1);
    assertEquals(atomic.load(), 0.1);
  });

  it("refuse what they cannot hold, and stay as they were", () => {
    const refusals = [
      [AtomicInt32, RangeError, [1.5, 2 ** 31, NaN]],
      [AtomicInt32, TypeError, ["1", 1n]],
      [AtomicBigInt64, RangeError, [2n ** 63n]],
      [AtomicBigInt64, TypeError, [1]],
      [AtomicFloat64, TypeError, ["1", 1n, null]],
    ];
    for (const [Atomic, Failure, values] of refusals) {
      const atomic = new Atomic();
      for (const value of values) {
        assertThrows(() => new Atomic(value), Failure);
        for (const method of ["store", "exchange", "add"]) {
          assertThrows(() => atomic[method](value), Failure);
        }
        assertThrows(() => atomic.compareExchange(atomic.load(), value), Failure);
        assertThrows(() => atomic.compareExchange(value, atomic.load()), Failure);
        assertThrows(() => atomic.update(() => value), Failure);
      }
      assertEquals(Number(atomic.load()), 0);
    }
  });
});
