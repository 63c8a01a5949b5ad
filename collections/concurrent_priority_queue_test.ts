import { InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { runInNewContext } from "node:vm";
import { spawnMany } from "../testing/support.ts";
import {
  BlockingCollection,
  CapacityError,
  codec,
  ConcurrentPriorityQueue,
  transact,
} from "./mod.ts";
import { seeded } from "./testdata/seeded.ts";

const WORKER = new URL("./testdata/sorted_worker.ts", import.meta.url);
const RANKS = [-Infinity, -1e300, -2.5, -1, 0, 5e-324, 1, 1 + 2 ** -52, 2 ** 40, Infinity];
const { int32, float64 } = codec;

/** The options, and a function from a random number and a serial number to an item. */
const KINDS = {
  "numbers": [{}, (n) => RANKS[n % 10]],
  "int32s": [{ codec: int32 }, (n) => n - 50],
  "structs in their slots": [
    { by: "rank", codec: codec.struct({ id: int32, rank: int32 }) },
    (n, id) => ({ id, rank: n % 4 }),
  ],
  "wider structs": [
    { by: "rank", codec: codec.struct({ id: float64, rank: float64 }) },
    (n, id) => ({ id, rank: RANKS[n % 10] }),
  ],
  "any objects": [{ by: "rank" }, (n, id) => ({ id, rank: n % 4, text: "é".repeat(n % 30) })],
};

function fill(queue, item) {
  while (queue.tryAdd(item));
  return queue.drain().length;
}

describe("ConcurrentPriorityQueue", () => {
  for (const [name, [options, make]] of Object.entries(KINDS)) {
    it(`matches a stable sort of ${name}, through fullness, and leaks nothing`, () => {
      const queue = new ConcurrentPriorityQueue({ ...options, maxBytes: 4096 }), random = seeded(7);
      // The first few objects of a shape are stored with their names, and so take more room.
      fill(queue, make(0, 0));
      const rank = (item) => options.by ? item.rank : item, most = fill(queue, make(0, 0));
      let model = [], serial = 0, refusals = 0;
      for (let step = 0; step < 3000; step++) {
        const choice = random(100), max = random(8);
        if (choice < 45) {
          const items = Array.from({ length: max }, () => make(random(100), serial++));
          if (queue.tryAddRange(items)) model.push(...items);
          else refusals++;
          model.sort((a, b) => Number(rank(a) > rank(b)) - Number(rank(a) < rank(b)));
        } else if (choice < 80) assertEquals(queue.tryDequeue(), model.shift());
        else if (choice < 90) assertEquals(queue.drain(max), model.splice(0, max));
        else if (step % 40 !== 0) assertEquals(queue.toArray(), model);
        else [model] = [[], queue.clear()];
        assertEquals([queue.size, queue.tryPeek()], [model.length, model[0]]);
      }
      queue.clear();
      assert(refusals > 0);
      assertEquals(fill(queue, make(0, 0)), most);
    });
  }

  it("keeps -0, which is equal to 0", () => {
    const queue = new ConcurrentPriorityQueue();
    queue.enqueueRange(new Float64Array([0, -0, 0, -1]));
    assertEquals([...queue].map((each) => 1 / each), [-1, Infinity, -Infinity, Infinity]);
  });

  it("says what is wrong with its options or an item, and then adds nothing", () => {
    const refuses = (fn, text) => assertThrows(fn, TypeError, text);
    const named = codec.struct({ name: codec.string });
    refuses(() => new ConcurrentPriorityQueue({ by: (job) => job.rank }), "the name of a field");
    refuses(() => new ConcurrentPriorityQueue({ codec: named }), "name their numeric field");
    refuses(() => new ConcurrentPriorityQueue({ codec: named, by: "name" }), "no such number");
    refuses(() => new ConcurrentPriorityQueue().enqueue({ rank: 1 }), "an object, not a number");
    const jobs = new ConcurrentPriorityQueue({ by: "rank", maxBytes: 1024 });
    refuses(() => jobs.enqueueRange([{ rank: 1 }, { rank: NaN }]), "item.rank is NaN");
    refuses(() => jobs.enqueue({ rank: "1" }), 'item.rank is "1", not a number');
    refuses(() => jobs.enqueue(null), "null, not an object");
    assertThrows(() => jobs.enqueue({ rank: 1, text: "x".repeat(2000) }), CapacityError);
    assertThrows(() => transact([], () => jobs.enqueue({ rank: 1 })), InvalidOperationError);
    assertEquals(jobs.size, 0);
  });

  it("orders a BlockingCollection, whose typed arrays, of any realm, go in and out", () => {
    const numbers = new BlockingCollection({
      store: new ConcurrentPriorityQueue({ codec: int32 }),
    });
    const target = runInNewContext("new Int32Array(2)");
    numbers.addRangeSync(new Int32Array([3, 1, 2]));
    assertEquals([numbers.takeIntoSync(target), [...target], numbers.toArray()], [2, [1, 2], [3]]);
  });

  it("passes each job once between threads, and each producer's equal jobs in order", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const store = new ConcurrentPriorityQueue({ by: "rank" });
    const jobs = new BlockingCollection({ store, capacity: 50 });
    const consumers = threads.slice(2).map((thread) => thread.call.consume(jobs));
    await Promise.all([0, 1].map((i) => threads[i].call.addJobs(jobs, i, 3000)));
    jobs.completeAdding();
    const taken = await Promise.all(consumers);
    for (const some of taken) {
      for (const equal of Map.groupBy(some, (job) => `${job.thread} ${job.rank}`).values()) {
        assert(equal.every((job, i) => i === 0 || equal[i - 1].serial < job.serial));
      }
    }
    const names = taken.flat().map((job) => `${job.thread} ${job.serial}`);
    assertEquals([names.length, new Set(names).size], [6000, 6000]);
  });
});
