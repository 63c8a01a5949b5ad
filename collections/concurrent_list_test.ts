import { AbandonedError, InvalidOperationError, spawn } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { rejectsWith, spawnMany } from "../testing/support.ts";
import { CapacityError, codec, ConcurrentDictionary, ConcurrentList, transact } from "./mod.ts";
import { placeOf, steps, WIDTHS } from "./testdata/items.ts";

const WORKER = new URL("./testdata/sequence_worker.ts", import.meta.url);
const range = (length) => Array.from({ length }, (_, i) => i);

// Each changes the model only after the list, which may have no room.
const operations = {
  push: (list, model, _, [item]) => (list.push(item), model.push(item)),
  pushRange: (list, model, _, items) => (list.pushRange(items), model.push(...items)),
  insert(list, model, n, [item]) {
    list.insert(n %= model.length + 1, item);
    model.splice(n, 0, item);
  },
  at: (list, model, n) => assertEquals(list.at(n - 20), model.at(n - 20)),
  set: (list, model, n, [item]) => n < model.length && (list.set(n, item), model[n] = item),
  removeAt: (list, model, n) =>
    n < model.length && assertEquals([list.removeAt(n)], model.splice(n, 1)),
  indexOf: (list, model, _, [item]) => assertEquals(list.indexOf(item), placeOf(model, item)),
  delete(list, model, _, [item]) {
    assertEquals(list.delete(item), placeOf(model, item) >= 0);
    if (placeOf(model, item) >= 0) model.splice(placeOf(model, item), 1);
  },
  addIfAbsent(list, model, _, [item]) {
    assertEquals(list.addIfAbsent(item), placeOf(model, item) < 0);
    if (placeOf(model, item) < 0) model.push(item);
  },
  replace(list, model, _, [old, next]) {
    assertEquals(list.replace(old, next), placeOf(model, old) >= 0);
    if (placeOf(model, old) >= 0) model[placeOf(model, old)] = next;
  },
  clear: (list, model, n) => n < 4 && (list.clear(), model.splice(0)),
};

function play(list, model, steps) {
  for (const [name, ...args] of steps) {
    try {
      operations[name](list, model, ...args);
    } catch (error) {
      if (!(error instanceof CapacityError)) throw error;
    }
    assertEquals(list.size, model.length);
  }
  assertEquals(list.toArray(), model);
}

/** How many copies of the item fit. */
function fill(list, item) {
  const pushMany = () => {
    for (let i = 0; i < 1e6; i++) list.push(item);
  };
  assertThrows(pushMany, CapacityError, "maxBytes");
  return list.size;
}

describe("ConcurrentList", () => {
  for (const [name, codec, item, filler] of WIDTHS) {
    it(`agrees with an array through fullness, commits and undos, and leaks nothing, with ${name}`, async () => {
      const create = () => new ConcurrentList({ codec, maxBytes: 1400 });
      const room = fill(create(), filler);
      const some = steps(operations, item);
      const property = fc.property(some, some, some, (plain, undone, committed) => {
        const list = create(), model = [];
        play(list, model, plain);
        const fail = () => (play(list, [...model], undone), JSON.parse(""));
        assertThrows(() => transact([list], fail), SyntaxError);
        transact([list], () => play(list, model, committed));
        play(list, model, plain.slice(0, 10));
        list.clear();
        assertEquals(fill(list, filler), room);
      });
      await fc.assert(property, { seed: 6, numRuns: 30 });
    });
  }

  it("refuses a bad index or item, and changes nothing", () => {
    const list = new ConcurrentList();
    list.push("a");
    assertThrows(() => list.set(1, "b"), RangeError, "Cannot set at index 1: the list's size is 1");
    assertThrows(() => list.insert(2, "b"), RangeError, "size is 1");
    assertThrows(() => list.removeAt(-1), RangeError, "index -1");
    assertThrows(() => list.at("0"), TypeError, "index");
    assertThrows(() => list.insert(0.5, "b"), RangeError, "integer");
    assertThrows(() => list.pushRange(["b", undefined]), TypeError, "undefined");
    assertThrows(() => list.replace("a", () => {}), TypeError, "function");
    assertEquals(Deno.inspect(list), 'ConcurrentList [ "a" ]');
  });

  it("compares by content, and iterates over the moment of the call", () => {
    const list = new ConcurrentList();
    list.pushRange([1, "1", 1n, NaN, -0, { a: 1, b: 2 }, null]);
    const found = [1n, NaN, 0, { b: 2, a: 1 }, null, { a: 1 }].map((item) => list.indexOf(item));
    const iterator = list[Symbol.iterator]();
    list.clear();
    assertEquals([found, [...iterator].length], [[2, 3, 4, 5, 6, -1], 7]);
  });

  it("reuses freed space when sizes drift, also after a range that it refused", () => {
    const list = new ConcurrentList({ codec: codec.bytes, maxBytes: 2 ** 16 });
    for (const size of [1, 60_000, 200, 5000, 1, 60_000]) {
      assertThrows(() => list.pushRange(Array(9000).fill(new Uint8Array(1))), CapacityError);
      assert(fill(list, new Uint8Array(size)) * (size + 24) > 50_000, `${list.size} of ${size}`);
      while (!list.isEmpty) list.removeAt(list.size - 1);
    }
  });

  it("undoes a transaction that filled its memory, along with a dictionary's part", () => {
    const [list, map] = [new ConcurrentList({ maxBytes: 4096 }), new ConcurrentDictionary()];
    list.pushRange(range(100));
    const overfill = () => {
      map.set("last", list.removeAt(99));
      list.clear();
      for (;;) list.insert(0, "filler");
    };
    assertThrows(() => transact([list, map], overfill), CapacityError);
    assertEquals([list.toArray(), map.size], [range(100), 0]);
    assertThrows(() => transact([map], () => list.size), InvalidOperationError, "not in its list");
  });

  it("undoes what was done through two views, of which one grew it", () => {
    const list = new ConcurrentList({ codec: codec.int32 });
    const other = ConcurrentList.from(structuredClone(list));
    list.push(1);
    const fail = () => (list.set(0, 2), other.pushRange(new Int32Array(1e5)), list.push());
    assertThrows(() => transact([list], fail), TypeError);
    assertEquals(other.toArray(), [1]);
  });

  it("lets one of 4 threads add each absent item", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const list = new ConcurrentList(), items = range(1500).map(String);
    const added = await Promise.all(threads.map(({ call }) => call.addAbsent(list, items)));
    assertEquals([added.reduce((a, b) => a + b), list.toArray()], [1500, items]);
  });

  it("keeps two lists in step under transactions in opposite orders", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const lists = [new ConcurrentList(), new ConcurrentList()];
    lists[0].pushRange(range(50));
    await Promise.all(threads.map(({ call }, i) => call.move(lists[i % 2], lists[~i & 1], 5000)));
    assertEquals(lists.flatMap((list) => [...list]).sort((a, b) => a - b), range(50));
  });

  it("is abandoned when a thread dies inside a transaction", async () => {
    const [thread, list] = [await spawn(WORKER), new ConcurrentList()];
    await rejectsWith("ThreadExitError", thread.call.dieInTransaction(list));
    await thread.exited;
    assertThrows(() => list.at(0), AbandonedError);
  });

  it("gives each item that it removes, although the process has no memory to shrink it", () => {
    const list = new ConcurrentList({ codec: codec.int32 }), items = range(20_000);
    list.pushRange(items);
    list.handle.buffer.grow = () => {
      throw new RangeError("Out of memory");
    };
    assertEquals(items.map(() => list.removeAt(list.size - 1)).reverse(), items);
  });
});
