import { InvalidOperationError } from "@interlock/sync";
import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../testing/support.ts";
import { CapacityError, codec, WriteOnce } from "./mod.ts";
import { upTo, WORKER } from "./testdata/keyed.ts";

const REFUSED = "InvalidOperationError";

function outcome(fn) {
  try {
    return fn();
  } catch (error) {
    return error.name;
  }
}

const trySet = (model, value) => !("value" in model) && (model.value = value, true);

/** Each does the same to the shared value and to a plain one, and returns both results. */
const STEPS = {
  trySet: (s, m, v) => [s.trySet(v), trySet(m, v)],
  set: (s, m, v) => [outcome(() => s.set(v)), trySet(m, v) ? undefined : m.error = REFUSED],
  fail: (
    s,
    m,
  ) => [
    outcome(() => s.fail(new URIError())),
    trySet(m, "URIError") ? undefined : m.error = REFUSED,
  ],
  value: (s, m) => [outcome(() => s.value), m.error ?? m.value],
  hasValue: (s, m) => [s.hasValue, "value" in m],
  wait: (
    s,
    m,
  ) => [
    outcome(() => s.waitSync({ timeout: 0 })),
    m.error ?? ("value" in m ? m.value : "TimeoutError"),
  ],
};

describe("WriteOnce", () => {
  it("agrees with a variable, through two views", async () => {
    const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.nat(1), fc.option(fc.nat()));
    await fc.assert(
      fc.property(fc.array(step), (steps) => {
        const once = new WriteOnce({ maxBytes: 1024 }), model = {};
        const views = [once, WriteOnce.from(structuredClone(once))];
        for (const [name, view, v] of steps) assertEquals(...STEPS[name](views[view], model, v));
      }),
      { seed: 26, numRuns: 300 },
    );
  });

  it("lets one of three threads set it, and gives a waiter that one's value", async () => {
    await using threads = await spawnMany(WORKER, 4);
    const all = upTo(1000).map(() => new WriteOnce({ codec: codec.int32 }));
    const [waiter, ...setters] = threads, waiting = waiter.call.waitForAll(all);
    const wins = await Promise.all(setters.map(({ call }, id) => call.trySetAll(all, id)));
    const winners = all.map((_, i) => upTo(3).filter((id) => wins[id][i]));
    assertEquals((await waiting).map((id) => [id]), winners);

    const failing = new WriteOnce(), failed = waiter.call.waitForAll([failing]);
    failing.fail(Object.assign(new RangeError("no answer", { cause: "timeout" }), { code: 7 }));
    const { code, cause } = await assertRejects(() => failed, RangeError, "no answer");
    assertEquals([code, cause], [7, "timeout"]);
  });

  it("fails its waiters and readers, with an error of any size", async () => {
    const once = new WriteOnce({ codec: codec.int32 }), error = new URIError("long".repeat(9000));
    const waiting = assertRejects(() => once.wait());
    assertThrows(() => once.fail(), TypeError, "error");
    once.fail(error);
    assertStrictEquals(await waiting, error);
    assertThrows(() => WriteOnce.from(structuredClone(once)).value, URIError, "longlong");
    assertEquals([once.hasValue, once.trySet(1)], [true, false]);
    assertThrows(() => once.set(1), InvalidOperationError, "already has an error");
  });

  it("is corrupted by a second set, but not by trySet or by a value that it refuses", async () => {
    const once = new WriteOnce({ maxBytes: 1024 });
    assertThrows(() => once.set("x".repeat(2000)), CapacityError);
    assertEquals(Deno.inspect(once), "WriteOnce { hasValue: false }");
    once.set([1]);
    assertThrows(() => once.set(() => {}), TypeError);
    once.value.push("only a copy");
    assertEquals([once.trySet([2]), Deno.inspect(once)], [false, "WriteOnce { value: [ 1 ] }"]);
    assertThrows(() => once.set([1]), InvalidOperationError, "already");
    assertThrows(() => once.value, InvalidOperationError, "corrupted");
    await assertRejects(() => once.wait(), InvalidOperationError, "corrupted");
  });
});
