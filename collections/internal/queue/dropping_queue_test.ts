import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnMany } from "../../../testing/support.ts";
import {
  BlockingCollection,
  CapacityError,
  codec,
  CompletedError,
  ConcurrentStack,
} from "../../mod.ts";
import { seeded } from "../../testdata/seeded.ts";

const WORKER = new URL("../../testdata/sorted_worker.ts", import.meta.url);

/** What each mode makes of the items and a range, when they are `excess` too many. */
const MODES = {
  dropOldest: (items, range, excess) => [...items.slice(excess), ...range],
  dropNewest: (items, range, excess) => [...items.slice(0, -excess), ...range],
  dropWrite: (items) => items,
};

describe("a BlockingCollection that drops items", () => {
  for (const [whenFull, drop] of Object.entries(MODES)) {
    for (const [name, make] of [["int32", (n) => n], ["string", (n) => `${n}`.repeat(n % 9)]]) {
      it(`matches an array with ${whenFull} and codec.${name}`, () => {
        const collection = new BlockingCollection({ capacity: 5, whenFull, codec: codec[name] });
        const random = seeded(3);
        let model = [], dropped = 0, serial = 0;
        for (let step = 0; step < 1000; step++) {
          const count = random(6), range = Array.from({ length: count }, () => make(serial++));
          if (random(3) > 0) {
            if (count === 1) assert(collection.tryAdd(range[0]));
            else collection.addRangeSync(range, { timeout: 0 });
            const total = model.length + count;
            model = total > 5 ? drop(model, range, total - 5) : [...model, ...range];
            dropped += total - model.length;
          } else if (count === 0) [model] = [[], collection.clear()];
          else if (model.length > 0) {
            assertEquals(collection.takeBatchSync(count), model.splice(0, count));
          }
          assertEquals([collection.toArray(), collection.droppedCount], [model, dropped]);
        }
      });
    }
  }

  it("delivers or counts each item of several threads, in order", async () => {
    await using threads = await spawnMany(WORKER, 3);
    for (const whenFull of Object.keys(MODES)) {
      const numbers = new BlockingCollection({ capacity: 4, whenFull, codec: codec.int32 });
      const consumer = threads[2].call.consume(numbers);
      await Promise.all([0, 1].map((i) => threads[i].call.addNumbers(numbers, i * 5000, 5000)));
      numbers.completeAdding();
      const taken = await consumer;
      assertEquals(taken.length + numbers.droppedCount, 10_000);
      for (const own of Map.groupBy(taken, (each) => each < 5000).values()) {
        assert(own.every((each, i) => i === 0 || own[i - 1] < each));
      }
    }
  });

  it("drops nothing for an add that fails, and does not wait for memory", async () => {
    const texts = new BlockingCollection({ capacity: 2, whenFull: "dropOldest", maxBytes: 2048 });
    const large = "x".repeat(900);
    await texts.addRange([large, "b"]);
    await assertRejects(() => texts.add(large), CapacityError, "maxBytes");
    assertEquals(texts.tryAdd(large), false);
    assertThrows(() => texts.addRangeSync(["c", large]), CapacityError);
    assertThrows(() => texts.addRangeSync(["c", "d", "e"]), RangeError, "the capacity is 2");
    assertThrows(() => texts.addSync(() => {}), TypeError);
    texts.completeAdding();
    assertThrows(() => texts.addSync("c"), CompletedError);
    assertEquals([[...texts.consumeSync()], texts.droppedCount], [[large, "b"], 0]);
  });

  it("is chosen by addToAny only if no other has room", () => {
    const both = [
      new BlockingCollection({ capacity: 1, whenFull: "dropWrite" }),
      new BlockingCollection({ capacity: 3 }),
    ];
    assertEquals([1, 2, 3, 4, 5].map((item) => BlockingCollection.addToAnySync(both, item)), [
      0,
      1,
      1,
      1,
      0,
    ]);
    assertEquals(both.map((each) => each.droppedCount), [1, 0]);
  });

  it("needs a known mode, a capacity and no store", () => {
    const refuses = (options, text) =>
      assertThrows(() => new BlockingCollection(options), TypeError, text);
    refuses({ capacity: 1, whenFull: "drop" }, 'one of "wait", "dropOldest"');
    refuses({ whenFull: "dropOldest" }, "it needs a capacity");
    refuses({ capacity: 1, whenFull: "dropWrite", store: new ConcurrentStack() }, "from a store");
  });
});
