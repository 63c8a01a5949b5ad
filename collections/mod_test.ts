import { spawn } from "@interlock/sync";
import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as collections from "./mod.ts";

/** It imports no collection, so each must load on demand. */
const WORKER = new URL("../sync/testdata/thread_worker.ts", import.meta.url);

/** A new object, a write, and what it then shows. */
const types = () => [
  [new collections.ConcurrentQueue(), (it) => it.enqueue(1), "[ 1 ]"],
  [new collections.ConcurrentPriorityQueue(), (it) => it.enqueueRange([2, 1]), "[ 1, 2 ]"],
  [new collections.ConcurrentStack(), (it) => it.pushRange([1, 2]), "[ 2, 1 ]"],
  [new collections.ConcurrentBag(), (it) => it.add(1), "[ 1 ]"],
  [
    new collections.BlockingCollection({ capacity: 2, store: new collections.ConcurrentBag() }),
    (it) => it.addSync(1),
    "{ capacity: 2, isAddingCompleted: false, items: [ 1 ] }",
  ],
  [new collections.ConcurrentDictionary(), (it) => it.set(1, 2), "{ 1 => 2 }"],
  [
    new collections.ConcurrentSortedDictionary({ key: collections.codec.int32 }),
    (it) => it.set(3, 4).set(1, 2),
    "{ 1 => 2, 3 => 4 }",
  ],
  [new collections.ConcurrentSet(), (it) => it.add(1), "{ 1 }"],
  [new collections.ConcurrentMultiMap(), (it) => it.add(1, 2), "[ [ 1, 2 ] ]"],
  [new collections.ConcurrentList(), (it) => it.push(1), "[ 1 ]"],
  [new collections.ConcurrentCache({ maxEntries: 2 }), (it) => it.set(1, 2), "{ 1 => 2 }"],
  [
    new collections.RateLimiter({ limit: 2, interval: 9 }),
    (it) => it.tryAcquire(),
    "{ limit: 2, interval: 9, burst: 2, buckets: 1 }",
  ],
  [new collections.SharedValue(0), (it) => it.set(5), "{ value: 5, version: 1 }"],
  [new collections.Lazy(), (it) => it.getSync(() => 1), "{ value: 1 }"],
  [new collections.WriteOnce(), (it) => it.set(1), "{ value: 1 }"],
  [
    new collections.BufferPool({ blockSize: 8, count: 2 }),
    (it) => it.tryRent(),
    "{ blockSize: 8, count: 2, available: 1 }",
  ],
];

describe("every shared type", () => {
  it("stays live through a thread that does not import it, and prints its state", async () => {
    await using thread = await spawn(WORKER);
    for (const [object, write, state] of types()) {
      write(await thread.call.echo(object));
      assertEquals(Deno.inspect(object), `${object.constructor.name} ${state}`);
    }
  });

  it("attaches after a plain postMessage, but not to another kind", () => {
    types().forEach(([object, write, state], i, all) => {
      const Class = object.constructor, other = structuredClone(all.at(i - 1)[0]);
      write(Class.from(structuredClone(object)));
      assertEquals(Deno.inspect(object), `${Class.name} ${state}`);
      assertThrows(() => Class.from(other), TypeError, "Cannot attach");
    });
  });
});
