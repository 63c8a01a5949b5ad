import { AbandonedError, InvalidOperationError, Mutex, spawn } from "@interlock/sync";
import { WAITING, wordsOf } from "@interlock/sync/internal";
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { spawnMany } from "../testing/support.ts";
import { CapacityError, ConcurrentDictionary, ConcurrentQueue, transact } from "./mod.ts";

const WORKER = new URL("./testdata/core_worker.ts", import.meta.url);

describe("transact", () => {
  it("keeps two dictionaries in step, whatever the order of the lists", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const [a, b] = [new ConcurrentDictionary(), new ConcurrentDictionary()];
    await Promise.all(
      threads.map(({ call }, i) => i % 2 ? call.move(a, b, 3000) : call.move(b, a, 2000)),
    );
    assertEquals([a.get("units"), b.get("units")], [-1600, 1600]);
  });

  it("keeps other threads off the keys that it has not touched", async () => {
    await using thread = await spawn(WORKER);
    const counts = new ConcurrentDictionary();
    await thread.call.count(counts, 0);
    const isAnyoneAtGate = () => Atomics.load(wordsOf(counts), 2) & WAITING;
    const [counted] = transact([counts], () => {
      const counted = thread.call.count(counts, 1);
      for (const end = performance.now() + 60_000; !isAnyoneAtGate() && performance.now() < end;);
      assertEquals([isAnyoneAtGate(), counts.size], [WAITING, 0]);
      return [counted];
    });
    await counted;
    assertEquals(counts.get("all"), 1);
  });

  it("undoes its changes when the memory is full", () => {
    const dictionary = new ConcurrentDictionary({ maxBytes: 4096 });
    for (let i = 0; i < 20; i++) dictionary.set(i, "old");
    const before = dictionary.toArray().sort();
    assertThrows(() =>
      transact([dictionary], () => {
        dictionary.delete(0);
        dictionary.clear();
        for (let i = 0;; i++) dictionary.set(i, "newer");
      }), CapacityError);
    assertEquals(dictionary.toArray().sort(), before);
  });

  it("nests, and knows a collection through any view of it", () => {
    const dictionary = new ConcurrentDictionary();
    const view = ConcurrentDictionary.from(structuredClone(dictionary));
    transact([dictionary, view], () => {
      view.set("outer", 1);
      assertThrows(
        () => transact([view], () => (dictionary.set("inner", 1), decodeURI("%"))),
        URIError,
      );
    });
    assertEquals(dictionary.toArray(), [["outer", 1]]);
  });

  it("refuses waits, unlisted collections and promises", () => {
    const [listed, other, queue] = [
      new ConcurrentDictionary(),
      new ConcurrentDictionary(),
      new ConcurrentQueue(),
    ];
    for (
      const misuse of [
        () => other.get(1),
        () => queue.enqueue(1),
        () => new Mutex().lockSync(),
        () => transact([other], () => {}),
      ]
    ) {
      assertThrows(() => transact([listed], misuse), InvalidOperationError, "transact");
    }
    assertThrows(
      () => transact([listed], () => Promise.resolve(listed.set(1, 1))),
      TypeError,
      "promise",
    );
    assertThrows(() => transact([queue], () => {}), TypeError, "ConcurrentQueue");
    assertThrows(() => transact(listed, () => {}), TypeError, "array");
    assertThrows(() => transact("listed", () => {}), TypeError, "array");
    assertEquals(listed.size, 0);
  });

  it("leaves a collection abandoned if its thread dies inside", async () => {
    const dictionary = new ConcurrentDictionary();
    const thread = await spawn(WORKER, { name: "unlucky" });
    await assertRejects(() => thread.call.dieInTransaction(dictionary));
    for (
      const call of [() => dictionary.get(1), () => dictionary.set(2, 2), () => dictionary.size]
    ) {
      assertThrows(call, AbandonedError, "unlucky");
    }
  });
});
