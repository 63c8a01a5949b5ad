import { DeadlockError, spawn } from "@interlock/sync";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { setImmediate as turn } from "node:timers/promises";
import { atomicCalls } from "../../testing/support.ts";
import { ConcurrentCache, ConcurrentDictionary, Lazy } from "../mod.ts";
import { upTo, WORKER } from "../testdata/keyed.ts";

function keyed(map) {
  return (key, factory) => map.getOrCompute(key, factory);
}

function lazies(mode) {
  const all = [];
  return (key, factory) => (all[key] ??= new Lazy({ mode, maxBytes: 1024 })).get(factory);
}

/** Each makes a function that computes a key's value once. */
const KINDS = {
  ConcurrentDictionary: () => keyed(new ConcurrentDictionary()),
  ConcurrentCache: () => keyed(new ConcurrentCache({ maxEntries: 10_000 })),
  Lazy: () => lazies("once"),
  "Lazy for each thread": () => lazies("perThread"),
};

/** Fails unless eight times the keys take about eight times the atomic calls. */
async function assertLinear(run) {
  const few = (await atomicCalls(() => run(100))).length;
  const many = (await atomicCalls(() => run(800))).length;
  assert(many < few * 12, `100 keys took ${few} atomic calls, and 800 took ${many}`);
}

describe("computing once", () => {
  for (const [name, create] of Object.entries(KINDS)) {
    it(`refuses a promise factory that asks for its own value: ${name}`, async () => {
      const get = create();
      const asking = assertRejects(() => get(0, () => get(0, () => "inner")), DeadlockError);
      // This one is already waiting when the factory starts, and is not to blame.
      const waiting = get(0, () => "waiter");
      await asking;
      assertEquals(await waiting, "waiter");
      assertEquals(await get(1, () => get(2, () => "another key")), "another key");
    });

    it(`does work linear in the keys that have waiters: ${name}`, async () => {
      await assertLinear(async (count) => {
        const get = create(), results = upTo(count).map(() => Promise.withResolvers());
        for (const key of upTo(count)) get(key, () => results[key].promise);
        const waiting = upTo(count).map((key) => get(key, () => "ran twice"));
        for (const key of upTo(count)) {
          results[key].resolve(key);
          assertEquals(await waiting[key], key);
          await turn();
        }
      });
    });
  }

  it("does work linear in the keys that another thread computes", async () => {
    await using thread = await spawn(WORKER);
    await assertLinear(async (count) => {
      const cache = new ConcurrentCache({ maxEntries: count });
      await thread.call.startLoading(cache, count);
      const waiting = upTo(count).map((key) => cache.getOrCompute(key, () => "ran twice"));
      for (const key of upTo(count)) {
        assertEquals((await Promise.all([thread.call.finishLoading(key), waiting[key]]))[1], key);
      }
    });
  });

  it("lets a factory ask for a value that it has just set", async () => {
    const map = new ConcurrentDictionary();
    assertEquals(
      await map.getOrCompute(0, () => map.set(0, "set").getOrCompute(0, () => "")),
      "set",
    );
  });
});
