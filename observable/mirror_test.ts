import { codec, ConcurrentDictionary, ConcurrentQueue, transact } from "@interlock/collections";
import { CountdownEvent, ManualResetEventSlim, spawn } from "@interlock/sync";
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

  it("obeys the law through random writes", () => {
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
    fc.assert(property, { seed: 1, numRuns: 50 });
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

  it("refuses bad arguments", () => {
    assertThrows(() => mirror(new Map()), TypeError, "an instance of Map");
    assertThrows(() => mirror(new ConcurrentQueue()), TypeError, "ConcurrentQueue");
    assertThrows(() => mirror(numbers(), { interval: -1 }), RangeError, "interval");
  });
});
