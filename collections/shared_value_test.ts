import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { atomicCalls, spawnMany } from "../testing/support.ts";
import { CapacityError, codec, SharedValue } from "./mod.ts";
import { upTo, WORKER } from "./testdata/keyed.ts";

function store(model, value) {
  model.version++;
  return model.value = value;
}

/** Each does the same to the shared value and to a plain one, and returns both results. */
const STEPS = {
  get: (s, m) => [s.get(), m.value],
  version: (s, m) => [s.version, m.version],
  set: (s, m, v) => [s.set(v), void store(m, v)],
  update: (s, m, v) => [s.update((old) => old.slice(-9) + v), store(m, m.value.slice(-9) + v)],
  compareAndSet: (s, m, v) => [s.compareAndSet(v, "a"), m.value === v && !!store(m, "a")],
};

describe("SharedValue", () => {
  it("agrees with a variable, through two views", async () => {
    const value = fc.oneof(fc.constantFrom("", "a"), fc.string({ maxLength: 200, size: "max" }));
    const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.nat(1), value);
    await fc.assert(
      fc.property(fc.array(step, { size: "medium" }), (steps) => {
        const shared = new SharedValue("", { maxBytes: 2048 }), model = { value: "", version: 0 };
        const views = [shared, SharedValue.from(structuredClone(shared))];
        for (const [name, view, v] of steps) assertEquals(...STEPS[name](views[view], model, v));
      }),
      { seed: 24 },
    );
  });

  it("loses no update, tears no value and wakes its follower, across threads", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const shared = new SharedValue([0]), [follower, ...writers] = threads;
    const following = follower.call.follow(shared, 15_000);
    await Promise.all(writers.map(({ call }) => call.raise(shared, 5000)));
    assertEquals([shared.get()[0], await following], [15_000, 15_000]);
  });

  it("gives the same value for one atomic load, until it is replaced", async () => {
    const shared = new SharedValue({ n: 1 }), first = shared.get();
    const calls = await atomicCalls(() => assertStrictEquals(shared.get(), first));
    assertEquals(calls.map(([name]) => name), ["load"]);
    assertStrictEquals(shared.update(({ n }) => ({ n: n + 1 })), shared.get());
    assertEquals([first, Deno.inspect(shared)], [
      { n: 1 },
      "SharedValue { value: { n: 2 }, version: 1 }",
    ]);
  });

  it("freezes its plain objects and arrays, but not the caller's", () => {
    const mine = {
      list: [{}],
      map: new Map([[[], new Set([{}])]]),
      bytes: Uint8Array.of(1),
      none: null,
    };
    const value = new SharedValue(mine).get(), [[key, [member]]] = value.map;
    assert([value, value.list, value.list[0], key, member].every(Object.isFrozen));
    assertEquals([value, Object.isFrozen(mine)], [mine, false]);
  });

  it("runs an update again if it was overtaken", () => {
    const shared = new SharedValue(1), seen = [];
    const result = shared.update((old) => (seen.push(old) === 1 && shared.set(10), old + 1));
    assertEquals([result, seen], [11, [1, 10]]);
  });

  it("serves a waiter for an old version ahead of one for the current", async () => {
    const shared = new SharedValue(0);
    shared.set(1);
    const current = shared.waitForChange(1);
    assertEquals(await shared.waitForChange(0), 1);
    shared.set(1);
    assertEquals(await current, 2);
    await assertRejects(() => shared.waitForChange(), TypeError, "version");
  });

  it("counts versions past 2^31 and 2^32", () => {
    for (const edge of [2 ** 31, 2 ** 32]) {
      const shared = new SharedValue(0, { codec: codec.int32 });
      for (const _ of upTo(7776)) shared.set(0);
      // The count of writes is in two places, and is the only word with that value.
      const words = new Int32Array(shared.handle.buffer), view = SharedValue.from(shared);
      words.forEach((word, i) => word === 7777 && (words[i] = edge - 2));
      for (const i of upTo(5)) {
        shared.set(i);
        assertEquals([view.get(), view.version], [i, edge - 2 + i]);
      }
    }
  });

  it("is unchanged by a write that fails, and reuses its space", () => {
    const shared = new SharedValue("kept", { maxBytes: 8192 });
    assertThrows(() => shared.set("x".repeat(9000)), CapacityError);
    assertThrows(() => shared.update(() => Promise.resolve(1)), TypeError, "promise");
    assertThrows(() => shared.update(() => decodeURI("%")), URIError);
    assertEquals([shared.get(), shared.version], ["kept", 0]);
    for (const i of upTo(2000)) shared.set("x".repeat(i));
  });

  it("takes a small fixed buffer for a value of a fixed size", () => {
    const shared = new SharedValue([1, 2], { codec: codec.tuple([codec.float64, codec.int32]) });
    for (const i of upTo(100)) shared.set([i, i]);
    assertEquals([shared.get(), shared.handle.buffer.growable], [[99, 99], false]);
  });
});
