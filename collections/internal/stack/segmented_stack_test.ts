import { InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnMany } from "../../../testing/support.ts";
import { CapacityError, codec, ConcurrentBag, ConcurrentStack, transact } from "../../mod.ts";

const WORKER = new URL("../../testdata/sequence_worker.ts", import.meta.url);

for (const [Class, add] of [[ConcurrentStack, "push"], [ConcurrentBag, "add"]]) {
  describe(`${Class.name}, as a shared collection`, () => {
    it("gives each item once to 6 threads, none of which finds it empty after its own add", async () => {
      await using threads = await spawnMany(WORKER, 6);
      const items = new Class({ codec: codec.string });
      const taken = await Promise.all(threads.map(({ call }, id) => call.exchange(items, id, 1e4)));
      const distinct = new Set(taken.flat());
      assertEquals([distinct.size, distinct.has(undefined), items.size], [60_000, false, 0]);
    });

    it("keeps ranges whole and drains without loss while other threads make it grow", async () => {
      await using threads = await spawnMany(WORKER, 4);
      const items = new Class();
      let done = false;
      const producers = Promise.all(threads.map(({ call }, id) => call.addRanges(items, id, 5000)))
        .finally(() => done = true);
      const ranges = new Set();
      for (let isLast = false; !isLast; await new Promise((resolve) => setTimeout(resolve))) {
        isLast = done;
        const batch = items.drain();
        for (let i = 0; i < batch.length; i += 3) {
          const [id, n] = batch[i];
          assert(String(batch.slice(i, i + 3)) === String([id, n, 2, id, n, 1, id, n, 0]));
          assert(ranges.size < ranges.add(id + n * 4).size);
        }
      }
      await producers;
      assertEquals(ranges.size, 20_000);
    });

    it("stays whole and usable at maxBytes", () => {
      for (const [maxBytes, share] of [[1024, 0.3], [2 ** 16, 0.8], [2 ** 21, 0.95]]) {
        const items = new Class({ codec: codec.int32, maxBytes });
        let count = 0;
        while (items.tryAdd(count)) count++;
        assertThrows(() => items[add](0), CapacityError, "maxBytes");
        assertThrows(() => items[`${add}Range`]([1, 2]), CapacityError, "maxBytes");
        assert(count * 4 > maxBytes * share && items.byteLength <= maxBytes, `${count} fitted`);
        items[add](items.tryTake());
        const all = items.drain();
        assert(all.length === count && all.every((item, i) => item === count - 1 - i));
      }
    });

    it("reuses freed space when the sizes of items drift", () => {
      const items = new Class({ codec: codec.bytes, maxBytes: 2 ** 17 });
      for (const size of [1, 30, 700, 5000, 110_000, 9000, 100, 110_000]) {
        let count = 0;
        while (items.tryAdd(new Uint8Array(size))) count++;
        assert(count * (size + 11) > 100_000, `${count} of ${size} bytes fitted`);
        while (items.tryTake());
      }
    });

    it("adds none of a range with a bad item, and iterates over the moment of the call", () => {
      const items = new Class();
      items[add](null);
      assertThrows(() => items[`${add}Range`]([1, undefined]), TypeError, "undefined");
      assertThrows(() => items[`${add}Range`](7), TypeError, "iterable");
      assertThrows(() => items.drain(-1), RangeError, "max");
      const iterator = items[Symbol.iterator]();
      assertEquals(Deno.inspect(items), `${Class.name} [ null ]`);
      items.clear();
      assertEquals([[...iterator], items.isEmpty], [[null], true]);
    });

    it("attaches through a plain message, and sees the growth of another view", () => {
      const items = new Class({ codec: codec.float64 });
      const other = Class.from(structuredClone(items));
      items.tryAddRange(new Float64Array(50_000).fill(0.5));
      assertEquals([other.tryTake(), other.size], [0.5, 49_999]);
    });

    it("cannot be used inside transact", () => {
      const items = new Class();
      for (const use of [() => items[add](1), () => items.tryTake(), () => items.size]) {
        assertThrows(() => transact([], use), InvalidOperationError, Class.name);
      }
      assertThrows(() => transact([items], () => {}), TypeError);
    });
  });
}
