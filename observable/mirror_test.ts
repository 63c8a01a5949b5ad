import {
  codec,
  ConcurrentDictionary,
  ConcurrentList,
  ConcurrentQueue,
  ConcurrentSet,
  ConcurrentSortedDictionary,
  transact,
} from "@interlock/collections";
import {
  CountdownEvent,
  InvalidOperationError,
  ManualResetEventSlim,
  spawn,
} from "@interlock/sync";
import { wordsOf } from "@interlock/sync/internal";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { deadline } from "@std/async/deadline";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { mirror } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

const BY_HAND = { interval: Infinity };
const writer = () => spawn(new URL("./testdata/writer.ts", import.meta.url));
const numbers = () => new ConcurrentDictionary({ key: codec.int32, value: codec.int32 });
const byKey = (entries) => [...entries].sort(([a], [b]) => a - b).join(" ");
const pairs = (length, value) => Array.from({ length }, (_, key) => [key, value]);

/** Waits for `count` batches of `sequence`. */
function batches(sequence, count) {
  return deadline(
    new Promise((resolve) => sequence.observe(() => --count === 0 && resolve())),
    30_000,
  );
}

describe("mirror of a dictionary", () => {
  it("is filled at once, and then reports precise changes", () => {
    const shared = numbers();
    shared.set(1, 10);
    using copy = mirror(shared, BY_HAND);
    const replica = replicate(copy);
    for (
      const write of [
        () => shared.set(2, 20),
        () => shared.set(1, 11),
        () => shared.set(1, 11),
        () => shared.delete(1),
      ]
    ) {
      write();
      copy.flush();
    }
    assertEquals(replica.batches, [
      [{ type: "add", index: 1, items: [[2, 20]] }],
      [{ type: "replace", index: 0, item: [1, 11], previous: [1, 10] }],
      [{ type: "remove", index: 0, items: [[1, 11]] }],
    ]);
    assert(!("set" in copy) && !("clear" in copy));
  });

  it("obeys the law through random writes", async () => {
    const writes = {
      set: (shared, key, value) => shared.set(key, value),
      delete: (shared, key) => shared.delete(key),
      replaceAll: (shared, key, value) => shared.replaceAll(pairs(key, value)),
      undone: (shared, key) =>
        assertThrows(() => transact([shared], () => shared.set(key, 9).set())),
    };
    const write = fc.tuple(fc.constantFrom(...Object.keys(writes)), fc.nat(12), fc.nat(2));
    const property = fc.property(fc.array(fc.array(write)), (rounds) => {
      const shared = numbers();
      using copy = mirror(shared, BY_HAND);
      const replica = replicate(copy);
      for (const round of rounds) {
        for (const [name, key, value] of round) writes[name](shared, key, value);
        copy.flush();
        assertEquals(byKey(copy), byKey(shared));
        replica.check();
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it("compares keys as the shared dictionary does", () => {
    const shared = new ConcurrentDictionary({ ignoreCase: true });
    shared.set("Éa", 1).set([1, { a: 1, b: 2 }], 2);
    using copy = mirror(shared, BY_HAND);
    assertEquals([copy.get("éA"), copy.get([1, { b: 2, a: 1 }]), copy.has([1])], [1, 2, false]);
    const seen = [];
    copy.observeKey("ÉA", (value) => seen.push(value));
    shared.delete("éa");
    shared.set("éa", 3);
    copy.flush();
    assertEquals([copy.at(-1), copy.size, seen], [["éa", 3], 2, [3]]);
  });

  it("decodes only what changed, however far it has fallen behind", () => {
    let decoded = 0;
    const value = codec.custom("mirror_test.counted", codec.int32, {
      encode: (n) => n,
      decode: (n) => (decoded++, n),
    });
    const shared = new ConcurrentDictionary({ key: codec.int32, value });
    shared.setAll(pairs(5000, 0));
    using copy = mirror(shared, BY_HAND);
    const { byteLength } = shared;
    for (const writes of [3, 100_000]) {
      for (let i = 1; i <= writes; i++) shared.set(i % 3, i);
      decoded = 0;
      copy.flush();
      assertEquals([decoded, copy.get(writes % 3)], [3, writes]);
    }
    assert(shared.byteLength <= 2 * byteLength);
  });

  it("misses no write made while it starts", async () => {
    await using first = await writer();
    await using second = await writer();
    const [shared, started] = [numbers(), new CountdownEvent(2)];
    const writing = [first, second].map(({ call }, seed) =>
      call.churn(shared, { started, range: 20_000, times: 40_000, seed })
    );
    await started.wait();
    const copies = Array.from(
      { length: 4 },
      (_, i) => mirror(shared, i % 2 ? BY_HAND : { interval: 0 }),
    );
    const replica = replicate(copies[0]);
    await Promise.all(writing);
    for (using copy of copies) {
      copy.flush();
      assert(byKey(copy) === byKey(shared));
    }
    replica.check();
  });

  it("never shows half a transaction", async () => {
    await using thread = await writer();
    const [accounts, done] = [numbers(), new ManualResetEventSlim()];
    accounts.setAll(pairs(50, 100));
    using copy = mirror(accounts, { interval: 0 });
    const totals = new Set();
    copy.subscribe((entries) => totals.add(entries.reduce((sum, [, n]) => sum + n, 0)));
    const transfers = thread.call.transfer(accounts, 50, done);
    await batches(copy, 100).finally(() => done.set());
    await transfers;
    assertEquals([...totals], [5000]);
  });

  it("leaves at least the interval between two batches", async () => {
    const shared = numbers();
    using copy = mirror(shared, { interval: 20 });
    const times = [];
    copy.observe(() => shared.set(0, times.push(performance.now())));
    shared.set(0, 0);
    await batches(copy, 3);
    assert(times[1] - times[0] >= 20 && times[2] - times[1] >= 20, String(times));
  });

  it("ends with its views when disposed", async () => {
    const shared = numbers();
    const copy = mirror(shared);
    const next = copy.sliced(0).changes().next();
    copy.dispose();
    shared.set(1, 1);
    copy.flush();
    assertEquals([copy.size, (await next).done], [0, true]);
  });

  it("refuses to read inside a transaction, which may yet be undone", () => {
    for (const shared of [numbers(), new ConcurrentSet(), new ConcurrentList()]) {
      using copy = mirror(shared, BY_HAND);
      for (const read of [() => copy.flush(), () => mirror(shared, BY_HAND)]) {
        const work = () => {
          (shared.push ?? shared.tryAdd).call(shared, 1, 1);
          read();
        };
        assertThrows(() => transact([shared], work), InvalidOperationError, "inside transact");
      }
      copy.flush();
      assertEquals([copy.size, shared.size], [0, 0]);
    }
  });

  it("refuses bad arguments", () => {
    assertThrows(() => mirror(new Map()), TypeError, "an instance of Map");
    assertThrows(() => mirror(new ConcurrentQueue()), TypeError, "ConcurrentQueue");
    assertThrows(() => mirror(numbers(), { interval: -1 }), RangeError, "interval");
  });
});

describe("mirror of a sorted dictionary", () => {
  it("obeys the law, and keeps key order in every way of reading it", async () => {
    const writes = {
      set: (shared, key, value) => shared.set([key % 3, String(key)], value),
      delete: (shared, key) => shared.delete([key % 3, String(key)]),
      deleteRange: (shared, key) => key < 3 && shared.deleteRange({ prefix: [key] }),
    };
    const write = fc.tuple(fc.constantFrom("set", ...Object.keys(writes)), fc.nat(20), fc.nat(2));
    const property = fc.property(fc.array(fc.array(write)), (rounds) => {
      const key = codec.tuple([codec.int32, codec.string]);
      const shared = new ConcurrentSortedDictionary({ key, maxBytes: 2 ** 16 });
      using copy = mirror(shared, BY_HAND);
      const replica = replicate(copy);
      for (const round of rounds) {
        for (const [name, ...args] of round) writes[name](shared, ...args);
        copy.flush();
        const expected = [...shared];
        assertEquals([[...copy], copy.toArray()], [expected, expected]);
        assertEquals([...copy.keys()], [...shared.keys()]);
        assertEquals(expected.map(([key]) => copy.at(copy.indexOf(key))), expected);
        replica.check();
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 40 });
  });
});

describe("mirror of a set", () => {
  it("reports precise changes, and compares items as the shared set does", () => {
    const shared = new ConcurrentSet({ ignoreCase: true }).add("Éa");
    using copy = mirror(shared, BY_HAND);
    const replica = replicate(copy);
    shared.add("ÉA").add({ a: 1, b: 2 });
    copy.flush();
    assertEquals([copy.has("éa"), copy.indexOf({ b: 2, a: 1 }), "add" in copy], [true, 1, false]);
    shared.delete("éa");
    copy.flush();
    assertEquals(replica.batches, [
      [{ type: "add", index: 1, items: [{ a: 1, b: 2 }] }],
      [{ type: "remove", index: 0, items: ["Éa"] }],
    ]);
  });

  it("converges on what workers write while it starts", async () => {
    await using thread = await writer();
    const [shared, started] = [new ConcurrentSet({ codec: codec.int32 }), new CountdownEvent(1)];
    const writing = thread.call.churn(shared, { started, range: 5000, times: 40_000, seed: 1 });
    await started.wait();
    using copy = mirror(shared, { interval: 0 });
    const replica = replicate(copy);
    await writing;
    copy.flush();
    assertEquals(copy.toArray().sort(), shared.toArray().sort());
    replica.check();
  });
});

describe("mirror of a list", () => {
  const range = (length) => Array.from({ length }, (_, i) => i);

  function listOf(items, options) {
    const list = new ConcurrentList(options);
    list.pushRange(items);
    return list;
  }

  // With 1 KiB the log holds two edits.
  for (const [when, maxBytes] of [["from the log", undefined], ["when far behind", 1024]]) {
    it(`reports precise changes ${when}`, () => {
      const shared = listOf(range(8), { codec: codec.int32, maxBytes });
      using copy = mirror(shared, BY_HAND);
      const replica = replicate(copy);
      shared.pushRange([20, 21]);
      shared.set(5, 15);
      shared.removeAt(3);
      shared.insert(1, 11);
      shared.set(0, 0);
      copy.flush();
      assertEquals(replica.batches, [[
        { type: "add", index: 1, items: [11] },
        { type: "remove", index: 4, items: [3] },
        { type: "replace", index: 5, item: 15, previous: 5 },
        { type: "add", index: 8, items: [20, 21] },
      ]]);
      assert(!("push" in copy));
    });
  }

  it("obeys the law through random writes, and is silent about those that were undone", async () => {
    const writes = {
      push: (list, at, item) => list.pushRange(Array(at % 3).fill(item)),
      insert: (list, at, item) => list.insert(at % (list.size + 1), item),
      set: (list, at, item) => list.isEmpty || list.set(at % list.size, item),
      removeAt: (list, at) => list.isEmpty || list.removeAt(at % list.size),
      clear: (list, at) => at < 4 && list.clear(),
    };
    const item = fc.oneof(fc.constantFrom(0, -0, "", [1]), fc.nat(40));
    const write = fc.tuple(fc.constantFrom(...Object.keys(writes)), fc.nat(40), item);
    const rounds = fc.array(fc.tuple(fc.array(write, { maxLength: 24, size: "max" }), fc.nat(3)));
    const property = fc.property(rounds, fc.constantFrom(6000, 2 ** 17), (rounds, maxBytes) => {
      const shared = listOf(range(20), { maxBytes });
      using copy = mirror(shared, BY_HAND);
      const replica = replicate(copy);
      for (const [round, fate] of rounds) {
        const before = replica.batches.length;
        const run = () => round.forEach(([name, ...args]) => writes[name](shared, ...args));
        if (fate > 0) run();
        else assertThrows(() => transact([shared], () => (run(), shared.push())), TypeError);
        copy.flush();
        assertEquals(Deno.inspect(copy.toArray()), Deno.inspect(shared.toArray()));
        assert(fate > 0 || replica.batches.length === before);
        replica.check();
      }
    });
    await fc.assert(property, { seed: 2, numRuns: 150 });
  });

  it("copies only what changed, and decodes no more when far behind, in bounded memory", () => {
    let decoded = 0;
    const counted = codec.custom("mirror_test.item", codec.int32, {
      encode: (n) => n,
      decode: (n) => (decoded++, n),
    });
    const shared = listOf([...range(5000), 0x5eed], { codec: counted });
    using copy = mirror(shared, BY_HAND);
    const { byteLength } = shared;
    // A word that is changed behind the log's back shows whether the mirror read it.
    const words = new Int32Array(shared.handle.buffer);
    words[words.lastIndexOf(0x5eed)] = -1;
    for (const [writes, expected, last] of [[3, 3, 0x5eed], [100_000, 4, -1]]) {
      for (let i = 1; i <= writes; i++) shared.set(i % 3 * 1000, -i);
      decoded = 0;
      copy.flush();
      assertEquals([decoded, copy.at(writes % 3 * 1000), copy.at(-1)], [expected, -writes, last]);
    }
    assertEquals(shared.byteLength, byteLength);
  });

  it("reports precise changes from poll to poll while a busy writer overruns the log", async () => {
    const write = fc.tuple(fc.nat(99), fc.constantFrom(1, "one", "a longer text", [1]));
    const round = fc.tuple(fc.array(write), fc.integer({ min: -3, max: 3 }), fc.boolean());
    const property = fc.property(fc.array(round), (rounds) => {
      // Its log holds 32 edits.
      const shared = listOf(range(200), { maxBytes: 2 ** 14 });
      using copy = mirror(shared, BY_HAND);
      const replica = replicate(copy);
      let overran = true;
      for (const [writes, growth, overruns] of rounds) {
        for (const [index, item] of writes) shared.set(index, item);
        for (let i = 0; i < growth; i++) shared.push(i);
        for (let i = 0; i > growth; i--) shared.removeAt(shared.size - 1);
        for (let i = 0; overruns && i < 40; i++) shared.set(0, shared.at(0));
        copy.flush();
        assertEquals(replica.items, shared.toArray());
        const changes = replica.batches.splice(0).flat();
        if (overran && overruns) assert(changes.length <= writes.length + Math.abs(growth));
        overran = overruns;
      }
    });
    await fc.assert(property, { seed: 4, numRuns: 40 });
  });

  it("follows a list that has no room for a log", () => {
    const shared = listOf(range(150), { codec: codec.int32, maxBytes: 1024 });
    assertThrows(() => range(99).forEach((n) => shared.push(n)), Error, "maxBytes");
    using copy = mirror(shared, BY_HAND);
    shared.removeAt(7);
    copy.flush();
    assertEquals(copy.toArray(), shared.toArray());
  });

  it("keeps up as its count of edits passes 2^31 and 2^32", () => {
    for (const start of [2 ** 31 - 2, -2]) {
      const shared = listOf([], { maxBytes: 4096 });
      using copy = mirror(shared, BY_HAND);
      const words = wordsOf(shared), before = words.slice(0, 16);
      shared.clear();
      words[before.findIndex((word, i) => i > 1 && words[i] === word + 1)] = start;
      copy.flush();
      for (const n of range(4)) shared.insert(0, n);
      copy.flush();
      assertEquals([copy.toArray(), words.includes(start + 4 | 0)], [[3, 2, 1, 0], true]);
    }
  });

  it("never shows half a transaction, and misses no write made while it starts", async () => {
    await using thread = await writer();
    const shared = listOf(range(20).flatMap((n) => [-n - 1, -n - 1]));
    const done = new ManualResetEventSlim();
    const rotating = thread.call.rotate(shared, done);
    using copy = mirror(shared, { interval: 0 });
    const replica = replicate(copy);
    const shapes = new Set();
    copy.subscribe((all) => shapes.add(all.every((n, i) => n === all[i ^ 1]) && all.length));
    await batches(copy, 100).finally(() => done.set());
    await rotating;
    copy.flush();
    assertEquals([[...shapes], copy.toArray()], [[40], shared.toArray()]);
    replica.check();
  });
});
