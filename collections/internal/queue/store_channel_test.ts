import { AbandonedError, spawn } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, spawnMany, until } from "../../../testing/support.ts";
import {
  BlockingCollection,
  CapacityError,
  codec,
  CompletedError,
  ConcurrentBag,
  ConcurrentQueue,
  ConcurrentStack,
} from "../../mod.ts";
import { SortedStore } from "../../testdata/sorted_store.ts";

const WORKER = new URL("../../testdata/sequence_worker.ts", import.meta.url);
const range = (length) => Array.from({ length }, (_, i) => i);
const ascending = (items) => items.toSorted((a, b) => a - b);

for (const Store of [ConcurrentStack, ConcurrentBag, SortedStore]) {
  const create = (capacity) => new BlockingCollection({ capacity, store: new Store() });

  describe(`BlockingCollection over a ${Store.name}`, () => {
    it("passes each item once from 3 producers to 3 consumers, within its capacity", async () => {
      await using threads = await spawnMany(WORKER, 6);
      const items = create(8);
      const consumers = threads.slice(3).map(({ call }, i) => call.consume(items, i > 0));
      const producers = range(3).map((id) => threads[id].call.produce(items, id * 4000, 4000));
      const sizes = range(2000).map(() => items.size);
      await Promise.all(producers);
      items.completeAdding();
      assert(String(ascending((await Promise.all(consumers)).flat())) === String(range(12_000)));
      assert(Math.max(...sizes) <= 8);
    });

    it("counts what the store holds, and adds a range in one step", async () => {
      const store = new Store();
      store.tryAddRange([1, 2]);
      const items = new BlockingCollection({ capacity: 3, store });
      assertThrows(() => items.addRangeSync(range(4)), RangeError, "capacity is 3");
      assertThrows(() => items.addRangeSync([1, undefined]), TypeError, "undefined");
      const adding = items.addRange([3, 4]);
      assertEquals(items.size, 2);
      const first = items.takeSync();
      await adding;
      assertEquals(ascending([first, ...items.takeBatchSync(9)]), [1, 2, 3, 4]);
    });

    it("fails blocked producers on completion, and consumers on any thread once it is drained", async () => {
      await using threads = await spawnMany(WORKER, 1);
      const items = create(1);
      items.addSync(1);
      const blocked = assertRejects(() => threads[0].call.produce(items, 2, 1), CompletedError);
      items.completeAdding(new URIError("broke"));
      await blocked;
      assertEquals([items.tryAdd(3), await items.take(), items.isCompleted], [false, 1, true]);
      await assertRejects(() => threads[0].call.consume(items, true), URIError, "broke");
    });

    it("makes room for a waiting producer when it is cleared", async () => {
      const items = create(1);
      items.addSync(1);
      const adding = items.add(2);
      items.clear();
      await adding;
      assertEquals(items.toArray(), [2]);
    });
  });
}

describe("BlockingCollection over a store", () => {
  it("takes in the store's order, also through a plain message", () => {
    for (
      const [store, order] of [[new ConcurrentStack(), [3, 1, 2]], [new SortedStore(), [1, 2, 3]]]
    ) {
      const items = new BlockingCollection({ store });
      items.addRangeSync([2, 1, 3]);
      assertEquals(BlockingCollection.from(structuredClone(items)).takeBatchSync(3), order);
    }
  });

  for (const Store of [ConcurrentQueue, ConcurrentStack, ConcurrentBag]) {
    it(`waits at a ${Store.name}'s maxBytes, but refuses at once what could never fit`, async () => {
      const items = new BlockingCollection({ store: new Store({ maxBytes: 2048 }) });
      const item = ["x".repeat(100)];
      while (items.tryAdd(item));
      await assertRejects(() => items.add("x".repeat(2048)), CapacityError);
      await assertRejects(() => items.add(() => {}), TypeError);
      await rejectsWith("TimeoutError", items.add(item, { timeout: 5 }));
      const adding = items.add(item);
      item[0] = "changed while it waits";
      items.takeSync();
      await adding;
      assert(items.toArray().every(([text]) => text[0] === "x"));
    });
  }

  it("runs no getter or custom codec of a built-in store under its latch", () => {
    const nosy = codec.custom("store_channel_test.nosy", codec.int32, {
      encode: (n) => n + items.size,
      decode: (n) => n + items.size,
    });
    const items = new BlockingCollection({ store: new ConcurrentStack({ codec: nosy }) });
    items.addSync(5);
    assertEquals(items.takeSync(), 5);
  });

  it("goes through the methods of a subclass", () => {
    class Doubling extends ConcurrentStack {
      tryAdd(item) {
        return super.tryAdd(item * 2);
      }
    }
    const items = new BlockingCollection({ store: new Doubling() });
    items.addSync(2);
    assertEquals(items.takeSync(), 4);
  });

  it("waits while a user's store is full, and refuses what it cannot hold when empty", async () => {
    const items = new BlockingCollection({ store: new SortedStore() });
    await assertRejects(() => items.addRange(range(33)), CapacityError);
    items.addRangeSync(range(32));
    const adding = items.add(99);
    assertEquals(items.takeSync(), 0);
    await adding;
  });

  it("is abandoned, for its waiters too, when a thread dies inside a user's store", async () => {
    const thread = await spawn(WORKER),
      items = new BlockingCollection({ store: new SortedStore() });
    const waiting = assertRejects(() => items.take(), AbandonedError);
    await rejectsWith("ThreadExitError", thread.call.produce(items, -1, 1));
    await waiting;
    assertThrows(() => items.tryTake(), AbandonedError);
  });

  it("wakes a producer for the room that a take made before its codec threw", async () => {
    const fussy = codec.custom("store_channel_test.fussy", codec.string, {
      encode: (text) => text,
      decode: (text) => decodeURI(text),
    });
    for (const take of [(it) => it.tryTake(), (it) => it.takeBatchSync(2)]) {
      const store = new ConcurrentStack({ codec: fussy });
      const items = new BlockingCollection({ capacity: 1, store });
      items.addSync("%");
      const adding = items.add("next");
      await rejectsWith("TimeoutError", items.add("late", { timeout: 5 }));
      assertThrows(() => take(items), URIError);
      await Promise.all([adding, until(() => items.size === 1)]);
      assertEquals(items.toArray(), ["next"]);
    }
  });
});
