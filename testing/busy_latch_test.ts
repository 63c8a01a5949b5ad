// Promise forms beside a thread that holds an internal lock for a long time. The holder stalls
// until this thread lets it go on, so a form that blocked would never end.

import { BlockingCollection, ConcurrentDictionary } from "@interlock/collections";
import { spawn } from "@interlock/sync";
import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { rejectsWith, sharedWords, until } from "./support.ts";
import { StallingStore } from "./testdata/latch_holder.ts";

const WORKER = new URL("./testdata/latch_holder.ts", import.meta.url);

/** Each call must keep its time-out and signal. Returns their results once the holder has left. */
async function besideHolder(flags, holding, calls) {
  await until(() => Atomics.load(flags, 0));
  for (const call of calls) {
    await rejectsWith("TimeoutError", call({ timeout: 0 }));
    await rejectsWith("TimeoutError", call({ timeout: 5 }));
    await rejectsWith("TimeoutError", call(AbortSignal.timeout(5)));
  }
  const results = Promise.all(calls.map((call) => call()));
  Atomics.store(flags, 1, 1);
  Atomics.notify(flags, 1);
  await holding;
  return await results;
}

describe("a promise form whose internal lock is busy", () => {
  it("waits for a slow store on the event loop, and changes nothing if it gives up", async () => {
    await using thread = await spawn(WORKER);
    const words = sharedWords(3).fill(10, 2);
    const items = new BlockingCollection({ store: new StallingStore(words) });
    const results = await besideHolder(words, thread.call.toArray(items), [
      (options) => items.take(options),
      (options) => items.takeBatch(2, options),
      (options) => items.consume(options).next(),
      (options) => items.add(7, options),
      (options) => items.addRange([7, 7], options),
      (options) => BlockingCollection.takeFromAny([new BlockingCollection(), items], options),
      (options) => BlockingCollection.addToAny([items], 7, options),
    ]);
    const taken = { index: 1, item: 7 };
    assertEquals(results, [7, [7, 7], { value: 7, done: false }, undefined, undefined, taken, 0]);
    assertEquals(items.size, 9);
  });

  it("waits for a long transaction on the event loop, also to store what it computed", async () => {
    await using thread = await spawn(WORKER);
    const [flags, dictionary] = [sharedWords(2), new ConcurrentDictionary().set("old", 1)];
    const factory = Promise.withResolvers();
    const begun = dictionary.getOrCompute("begun", () => factory.promise);
    const holding = thread.call.transact(dictionary, flags);
    await until(() => Atomics.load(flags, 0));
    factory.resolve(4);
    const calls = ["old", "written", "new"]
      .map((key) => (options) => dictionary.getOrCompute(key, () => 3, options));
    assertEquals([await besideHolder(flags, holding, calls), await begun], [[1, 2, 3], 4]);
  });

  it("learns of the holder's death", async () => {
    const thread = await spawn(WORKER);
    const [flags, dictionary] = [sharedWords(2), new ConcurrentDictionary()];
    const dying = thread.call.dieInTransaction(dictionary, flags).catch(() => {});
    await until(() => Atomics.load(flags, 0));
    const waiting = rejectsWith("AbandonedError", dictionary.getOrCompute("written", () => 3));
    Atomics.store(flags, 1, 1);
    Atomics.notify(flags, 1);
    await Promise.all([waiting, dying]);
  });
});
