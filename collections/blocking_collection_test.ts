import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, spawnMany, until } from "../testing/support.ts";
import {
  BlockingCollection,
  CapacityError,
  codec,
  CompletedError,
  ConcurrentQueue,
} from "./mod.ts";

const WORKER = new URL("./testdata/core_worker.ts", import.meta.url);
const range = (length) => Array.from({ length }, (_, i) => i);
const elsewhere = (collection) => BlockingCollection.from(structuredClone(collection));

for (
  const [name, create] of [
    ["its own ring", ({ capacity, ...rest } = {}) => new BlockingCollection({ capacity, ...rest })],
    [
      "a store",
      ({ capacity, ...rest } = {}) =>
        new BlockingCollection({ capacity, store: new ConcurrentQueue(rest) }),
    ],
  ]
) {
  describe(`BlockingCollection over ${name}`, () => {
    it("passes each item once, in its producer's order, from 4 producers to 4 consumers", async () => {
      await using threads = await spawnMany(WORKER, 8);
      const items = create({ capacity: 16 });
      const consumers = threads.slice(4).map(({ call }, i) => call.consume(items, i > 0));
      await Promise.all(
        range(4).map((id) =>
          threads[id].call.produce(items, range(10_000).map((n) => [id, n]), id > 0)
        ),
      );
      items.completeAdding();
      const seen = new Set();
      for (const taken of await Promise.all(consumers)) {
        const last = [-1, -1, -1, -1];
        for (const [id, n] of taken) {
          assert(n > last[id] && !seen.has(id + n * 4));
          seen.add(id + (last[id] = n) * 4);
        }
      }
      assertEquals(seen.size, 40_000);
    });

    it("consumes every add that raced with completeAdding and did not throw", async () => {
      await using threads = await spawnMany(WORKER, 4);
      for (let round = 0; round < 20; round++) {
        const items = create({ capacity: 4, codec: codec.int32 });
        const producers = Promise.all(threads.slice(1).map(({ call }) => call.flood(items)));
        const consumer = threads[0].call.consume(items, true);
        await items.take();
        items.completeAdding();
        assertEquals((await consumer).length + 1, (await producers).reduce((a, b) => a + b));
      }
    });

    it("fails blocked producers on completion, and lets consumers drain first", async () => {
      const items = create({ capacity: 1 });
      items.addSync(null);
      const blocked = assertRejects(() => items.add(2), CompletedError);
      items.completeAdding();
      items.completeAdding(new Error("too late"));
      await blocked;
      assertEquals([items.tryAdd(3), items.isAddingCompleted, items.isCompleted], [
        false,
        true,
        false,
      ]);
      assertEquals([[...items.consumeSync()], items.isCompleted], [[null], true]);
      assertThrows(() => items.takeSync(), CompletedError);
    });

    it("throws the completing error on every thread, after the items", async () => {
      await using threads = await spawnMany(WORKER, 1);
      const items = create();
      const error = new RangeError("broke", { cause: "why" });
      items.addSync(1);
      items.completeAdding(error);
      assertEquals(await items.take(), 1);
      assert(await assertRejects(() => Array.fromAsync(items)) === error);
      const far = await assertRejects(
        () => threads[0].call.consume(items, true),
        RangeError,
        "broke",
      );
      assertEquals(far.cause, "why");
    });

    it("completes with any error, however full it is", () => {
      const unreadable = Object.defineProperty(new Error(), "message", { get: () => null.boom });
      const huge = Object.assign(new TypeError("ü".repeat(1e5)), { fn() {} });
      for (const [error, Class] of [[huge, TypeError], [unreadable, Error], [Symbol(), Error]]) {
        const items = create({ maxBytes: 1024 });
        while (items.tryAdd("filler"));
        items.completeAdding(error);
        assertThrows(() => [...elsewhere(items).consumeSync()], Class);
      }
    });

    it("waits at maxBytes, but refuses an item that could never fit", async () => {
      const items = create({ maxBytes: 2048 });
      await assertRejects(() => items.add("x".repeat(2048)), CapacityError);
      while (items.tryAdd("x".repeat(100)));
      await rejectsWith("TimeoutError", items.add("x".repeat(100), { timeout: 5 }));
      const adding = items.add("y".repeat(100));
      items.takeSync();
      await adding;
      assertEquals(items.toArray().at(-1)[0], "y");
    });

    it("adds a range in one step, and lets a small add go on when a large one gives up", async () => {
      const items = create({ capacity: 3 });
      assertThrows(() => items.addRangeSync(range(4)), RangeError, "capacity is 3");
      items.addRangeSync([1, 2]);
      const large = rejectsWith("TimeoutError", items.addRange([8, 9], { timeout: 5 }));
      await Promise.all([large, items.add(3)]);
      assertEquals([items.takeBatchSync(2), await items.takeBatch(9)], [[1, 2], [3]]);
    });

    it("copies typed arrays in and out", async () => {
      const items = create({ capacity: 5, codec: codec.float64 });
      const target = new Float64Array(4).subarray(1);
      for (let round = 0; round < 5; round++) {
        items.addRangeSync(new Float64Array([9, round, -0, NaN, 0.5]).subarray(1));
        assertEquals([items.takeIntoSync(target), ...target], [3, round, -0, NaN]);
        assertEquals([await items.takeInto(target), target[0]], [1, 0.5]);
      }
      assertThrows(() => items.takeIntoSync(new Int32Array(1)), TypeError, "Float64Array");
      await assertRejects(() => create().takeInto(target), TypeError, "not numeric");
    });

    it("loses no item when a consuming loop is left early", async () => {
      const items = create();
      items.addRangeSync(range(4));
      for await (const _ of items) break;
      for (const _ of items.consumeSync()) break;
      assertEquals(items.toArray(), [2, 3]);
    });

    it("adds to the emptiest, takes in turn, and skips finished members", async () => {
      const list = range(3).map(() => create({ capacity: 2 }));
      list[0].addSync("a");
      list[2].completeAdding();
      assertEquals(range(4).map((i) => BlockingCollection.tryAddToAny(list, i)), [
        1,
        0,
        1,
        undefined,
      ]);
      const adding = BlockingCollection.addToAny(list, "late");
      assertEquals(range(4).map(() => BlockingCollection.takeFromAnySync(list).index), [
        0,
        1,
        0,
        1,
      ]);
      assertEquals(await BlockingCollection.takeFromAny(list), {
        index: await adding,
        item: "late",
      });
      const taking = assertRejects(() => BlockingCollection.takeFromAny(list), CompletedError);
      for (const each of list) each.completeAdding();
      await taking;
      assertThrows(() => BlockingCollection.addToAnySync(list, 1), CompletedError);
      assertEquals(BlockingCollection.tryTakeFromAny(list), undefined);
    });

    it("wakes a promise takeFromAny from another thread", async () => {
      await using threads = await spawnMany(WORKER, 1);
      const list = [create(), create()];
      const taking = BlockingCollection.takeFromAny(list);
      await threads[0].call.produce(list[1], ["hello"], true);
      assertEquals(await taking, { index: 1, item: "hello" });
      await until(() => list[1].isEmpty);
    });
  });
}

describe("BlockingCollection", () => {
  it("refuses bad options, and has no plain iterator", () => {
    assertThrows(() => new BlockingCollection({ capacity: 0 }), RangeError, "capacity");
    assertThrows(() => new BlockingCollection(8), TypeError, "options");
    assertThrows(() => new BlockingCollection({ store: [] }), TypeError, "tryAdd");
    const store = new ConcurrentQueue();
    assertThrows(() => new BlockingCollection({ store, codec: codec.int32 }), TypeError, "codec");
    assertThrows(() => [...new BlockingCollection()], TypeError);
  });

  it("counts what its store already holds", () => {
    const store = new ConcurrentQueue();
    store.enqueueRange([1, 2]);
    const items = new BlockingCollection({ store, capacity: 2 });
    assertEquals([items.size, items.tryAdd(3), items.tryTake(), items.tryAdd(3)], [
      2,
      false,
      1,
      true,
    ]);
  });
});
