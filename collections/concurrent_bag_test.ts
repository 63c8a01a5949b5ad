import { ManualResetEventSlim } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany, until } from "../testing/support.ts";
import { codec, ConcurrentBag } from "./mod.ts";
import { placeOf, steps, WIDTHS } from "./testdata/items.ts";

const WORKER = new URL("./testdata/sequence_worker.ts", import.meta.url);

function strike(model, item) {
  const index = placeOf(model, item);
  return index >= 0 && model.splice(index, 1).length > 0;
}

const operations = {
  add: (bag, model, _, [item]) => bag.tryAdd(item) ? model.push(item) : assert(model.length),
  addRange: (bag, model, _, items) => bag.tryAddRange(items) && model.push(...items),
  take: (bag, model) => assert(model.length ? strike(model, bag.tryTake()) : !bag.tryTake()),
  has: (bag, model, _, [item]) => assertEquals(bag.has(item), placeOf(model, item) >= 0),
  delete: (bag, model, _, [item]) => assertEquals(bag.delete(item), strike(model, item)),
  deleteHeld(bag, model, n) {
    if (n < model.length) assert(bag.delete(model.splice(n, 1)[0]));
  },
  drain(bag, model, n) {
    const expected = Math.min(n % 5, model.length), taken = bag.drain(n % 5);
    assert(taken.length === expected && taken.every((item) => strike(model, item)));
  },
};

describe("ConcurrentBag", () => {
  for (const [name, codec, item] of WIDTHS) {
    it(`agrees with a multiset through growth and fullness, with ${name}`, async () => {
      const property = fc.property(steps(operations, item), (steps) => {
        const bag = new ConcurrentBag({ codec, maxBytes: 1600 }), model = [];
        for (const [name, ...args] of steps) {
          operations[name](bag, model, ...args);
          assertEquals(bag.size, model.length);
        }
        assertEquals(bag.toArray().sort(), model.sort());
      });
      await fc.assert(property, { seed: 5, numRuns: 60 });
    });
  }

  it("finds items by content, and deletes one occurrence", () => {
    const bag = new ConcurrentBag();
    bag.addRange([-0, NaN, 1n, { a: 1, b: new Set([1, 2]) }, "x", "x", ["a", "bc"]]);
    assert([0, NaN, 1n, { b: new Set([2, 1]), a: 1 }, "x"].every((item) => bag.delete(item)));
    assertEquals(
      [1, "1", ["ab", "c"], "x"].map((item) => bag.has(item)),
      [0, 0, 0, 1].map(Boolean),
    );
    assertThrows(() => bag.has(undefined), TypeError, "undefined");
  });

  it("runs no custom codec while it searches", () => {
    const boxes = codec.custom("bag_test.box", codec.float64, {
      encode: ({ n }) => (bag.size, n),
      decode: (n) => (bag.size, { n }),
    });
    const bag = new ConcurrentBag({ codec: codec.array(boxes) });
    bag.addRange([[{ n: -0 }], [{ n: 2 }]]);
    assertEquals([bag.delete([{ n: 0 }]), bag.toArray()], [true, [[{ n: 2 }]]]);
  });

  it("keeps the items of threads that have ended, and takes its own first", async () => {
    // It has four lists, so threads both share them and inherit them.
    const bag = new ConcurrentBag({ maxBytes: 4096 });
    bag.add("own");
    for (const names of ["abcde", "fg"]) {
      await using threads = await spawnMany(WORKER, names.length);
      await Promise.all(threads.map(({ call }, i) => call.invoke(bag, "add", names[i])));
    }
    assertEquals([bag.delete("c"), bag.drain().sort().join("")], [true, "abdefgown"]);
    await using threads = await spawnMany(WORKER, 1);
    const roomy = new ConcurrentBag();
    roomy.add("own");
    await threads[0].call.invoke(roomy, "addRange", ["far", "far"]);
    assertEquals([roomy.tryTake(), roomy.tryPeek(), roomy.tryTake()], ["own", "far", "far"]);
  });

  it("lets one thread use the memory that another has freed", async () => {
    await using threads = await spawnMany(WORKER, 1);
    const bag = new ConcurrentBag({ codec: codec.bytes, maxBytes: 2 ** 16 });
    const large = new Uint8Array(56_000);
    await threads[0].call.invoke(bag, "addRange", [new Uint8Array(1)]);
    assertEquals(bag.drain().length, 1);
    bag.add(large);
    assertEquals(bag.tryTake(), large);
    assertEquals(await threads[0].call.invoke(bag, "tryAdd", large), true);
  });

  it("never reports empty while its only item moves between threads", async () => {
    await using threads = await spawnMany(WORKER, 3);
    const [bag, done] = [new ConcurrentBag({ codec: codec.int32 }), new ManualResetEventSlim()];
    bag.add(-1);
    const relays = Promise.all(threads.map(({ call }) => call.relay(bag, done)));
    let misses = 0;
    try {
      await until(() => bag.size > 1);
      for (let i = 0; i < 10_000; i++) {
        if (bag.isEmpty || bag.tryPeek() === undefined) misses++;
        // Stealing after an add of its own moves the spare item to this thread's list, or from it.
        bag.add(i);
        if (!bag.delete(bag.toArray().at(-1)) && bag.tryTake() === undefined) misses++;
      }
    } finally {
      done.set();
    }
    assertEquals([misses, await relays, bag.size], [0, [0, 0, 0], 1]);
  });
});
