import { Barrier, DeadlockError, spawn } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { rejectsWith, sharedWords, spawnMany } from "../testing/support.ts";
import { CapacityError, codec, Lazy } from "./mod.ts";
import { upTo, WORKER } from "./testdata/keyed.ts";

const MODES = ["once", "race", "perThread"];

describe("Lazy", () => {
  it("agrees with a variable that keeps the first result and no failure, in every mode", async () => {
    const result = fc.oneof(fc.constantFrom("fails", "fails", null), fc.nat());
    const call = fc.tuple(fc.constantFrom("get", "getSync"), fc.nat(1), result);
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...MODES), fc.array(call), async (mode, calls) => {
        const lazy = new Lazy({ mode, maxBytes: 1024 });
        const views = [lazy, Lazy.from(structuredClone(lazy))];
        let model;
        for (const [method, view, result] of calls) {
          let ran = false;
          const factory = () => (ran = true, result === "fails" ? decodeURI("%") : result);
          const got = await Promise.try(() => views[view][method](factory)).catch((e) => e.name);
          assertEquals(ran, model === undefined);
          if (ran && result !== "fails") model = result;
          assertEquals(got, model === undefined ? "URIError" : model);
          assertEquals(views[1 - view].isValueCreated, model !== undefined);
        }
      }),
      { seed: 25 },
    );
  });

  it("runs one factory across four threads", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const all = upTo(1000).map(() => new Lazy({ codec: codec.int32 })), runs = sharedWords(1000);
    const results = await Promise.all(threads.map(({ call }, id) => call.getAll(all, id, runs)));
    for (const each of results) assertEquals(each, results[0]);
    assert(runs.every((count) => count === 1));
  });

  it("runs the threads' factories side by side in the other modes", async () => {
    await using threads = await spawnMany(WORKER, 3);
    const [race, own] = [new Lazy({ mode: "race" }), new Lazy({ mode: "perThread" })];
    const barrier = new Barrier(3);
    const getOnAll = (lazy, from = 0) =>
      Promise.all(threads.map(({ call }, id) => call.getTogether(lazy, from + id, barrier)));
    assertEquals(await getOnAll(race), Array(3).fill(race.getSync(() => -1)));
    assertEquals([await getOnAll(own), await getOnAll(own, 10)], [[0, 1, 2], [0, 1, 2]]);
    assertEquals(own.isValueCreated, false);
  });

  it("passes a failure's turn to the next waiter, and refuses to block on its own thread", async () => {
    for (const mode of ["once", "perThread"]) {
      const lazy = new Lazy({ mode }), first = Promise.withResolvers();
      const failing = assertRejects(() => lazy.get(() => first.promise), URIError);
      const waiting = [2, 3].map((n) => lazy.get(() => n));
      assertThrows(() => lazy.getSync(() => 0), DeadlockError);
      await rejectsWith("TimeoutError", lazy.get(() => 0, { timeout: 0 }));
      assertEquals(Deno.inspect(lazy), "Lazy { isValueCreated: false }");
      first.reject(new URIError());
      await failing;
      assertEquals([await Promise.all(waiting), Deno.inspect(lazy)], [[2, 2], "Lazy { value: 2 }"]);
    }
  });

  it("refuses a promise from a blocking factory, and heeds a signal, in every mode", async () => {
    for (const mode of MODES) {
      const lazy = new Lazy({ mode });
      assertThrows(() => lazy.getSync(() => Promise.resolve(1)), TypeError, "promise");
      await assertRejects(() => lazy.get(), TypeError, "factory");
      assertEquals(await lazy.get(() => Promise.resolve(2)), 2);
      await rejectsWith("AbortError", lazy.get(() => 3, { signal: AbortSignal.abort() }));
    }
    assertThrows(() => new Lazy({ mode: "eager" }), TypeError, "perThread");
  });

  it("keeps any value, uncopied, for each thread", () => {
    for (const value of [() => {}, new WeakMap(), undefined]) {
      const lazy = new Lazy({ mode: "perThread" });
      for (const made of [value, 2]) assertStrictEquals(lazy.getSync(() => made), value);
    }
  });

  it("stays empty if the value does not fit", () => {
    const lazy = new Lazy({ maxBytes: 1024 });
    assertThrows(() => lazy.getSync(() => "x".repeat(2000)), CapacityError);
    assertEquals(lazy.getSync(() => "x"), "x");
  });

  it("passes from a dead thread to the next caller", async () => {
    const lazy = new Lazy(), thread = await spawn(WORKER);
    await assertRejects(() => thread.call.dieMaking(lazy));
    assertEquals(await lazy.get(() => 5), 5);
  });
});
