import { wordsOf } from "@interlock/sync/internal";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../testing/support.ts";
import { ENDS } from "./internal/queue/ring.ts";
import { CapacityError, codec, ConcurrentQueue } from "./mod.ts";

const WORKER = new URL("./testdata/core_worker.ts", import.meta.url);

describe("ConcurrentQueue", () => {
  for (
    const [name, chosen, item] of [
      ["varying", codec.string, fc.string({ maxLength: 90, size: "max" })],
      ["fixed", codec.tuple([codec.int32, codec.float64]), fc.tuple(fc.integer(), fc.double())],
    ]
  ) {
    it(`agrees with an array through wrapping, growth and fullness, with ${name} widths`, async () => {
      const step = fc.oneof(fc.array(item), fc.nat(8), fc.constantFrom("one", "peek"));
      await fc.assert(
        fc.property(fc.array(step, { maxLength: 200, size: "max" }), (steps) => {
          const queue = new ConcurrentQueue({ codec: chosen, maxBytes: 1400 });
          const model = [];
          for (const step of steps) {
            if (step === "one") assertEquals(queue.tryDequeue(), model.shift());
            else if (step === "peek") assertEquals(queue.tryPeek(), model[0]);
            else if (typeof step === "number") {
              assertEquals(queue.drain(step), model.splice(0, step));
            } else if (queue.tryAddRange(step)) model.push(...step);
            else assert(model.length > 0);
            assertEquals(queue.size, model.length);
          }
          assertEquals(queue.toArray(), model);
        }),
        { seed: 3, numRuns: 100 },
      );
    });
  }

  it("keeps ranges whole and drains without loss while other threads make it grow", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const queue = new ConcurrentQueue();
    let done = false;
    const producers = Promise.all(
      threads.map(({ call }, id) => call.enqueueRanges(queue, id, 10_000)),
    )
      .finally(() => done = true);
    const batches = [];
    while (!done) {
      batches.push(await new Promise((resolve) => setTimeout(() => resolve(queue.drain()))));
    }
    await producers;
    const items = [...batches.flat(), ...queue.drain()];
    const next = [0, 0, 0, 0];
    for (let i = 0; i < items.length; i += 3) {
      const [id] = items[i], n = next[id]++;
      assertEquals(String(items.slice(i, i + 3)), String([id, n, 0, id, n, 1, id, n, 2]));
    }
    assertEquals(next, [10_000, 10_000, 10_000, 10_000]);
  });

  it("stays whole and usable at maxBytes", () => {
    for (const maxBytes of [4096, 2 ** 21]) {
      const queue = new ConcurrentQueue({ codec: codec.int32, maxBytes });
      let count = 0;
      while (queue.tryAdd(count)) count++;
      assertThrows(() => queue.enqueue(0), CapacityError, "maxBytes");
      assert(count * 4 > maxBytes * 0.9 && queue.byteLength <= maxBytes);
      assertEquals(queue.tryDequeue(), 0);
      queue.enqueue(count);
      assert(queue.drain().every((item, i) => item === i + 1));
    }
  });

  it("adds none of a range with a bad item, and iterates over the moment of the call", () => {
    const queue = new ConcurrentQueue();
    queue.enqueue(null);
    assertThrows(() => queue.enqueueRange([1, undefined]), TypeError, "undefined");
    const iterator = queue[Symbol.iterator]();
    assertEquals(Deno.inspect(queue), "ConcurrentQueue [ null ]");
    queue.clear();
    assertEquals([[...iterator], queue.isEmpty], [[null], true]);
  });

  it("keeps working as its cursors pass 2^31 and 2^32", () => {
    for (const cursor of [2 ** 31 - 8, -8]) {
      const queue = new ConcurrentQueue();
      for (const end of Object.values(ENDS)) {
        for (const word of [1, 4, 20]) wordsOf(queue)[end + word] = cursor;
      }
      queue.enqueueRange([1, 2, 3, 4]);
      assertEquals([queue.size, queue.drain(3), queue.size, queue.drain()], [4, [1, 2, 3], 1, [4]]);
    }
  });

  it("refuses a maxBytes out of range", () => {
    for (const maxBytes of [1023, 2 ** 31 + 1, NaN]) {
      assertThrows(() => new ConcurrentQueue({ maxBytes }), RangeError, "maxBytes");
    }
  });
});
