import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { isLinearizable } from "./linearizability.ts";
import { itemSteps, lockSteps } from "./models.ts";
import { BLOCKED, thrown } from "./scenario.ts";

const queue = itemSteps("fifo");
const add = (start, end, argument) => ({ thread: 1, start, end, argument, model: queue.add });
const take = (start, end, result) => ({ thread: 2, start, end, result, model: queue.take });
const wait = (start, end, result) => ({
  ...take(start, end, result),
  model: (items) => items.shift() ?? BLOCKED,
  stuck: end === Infinity,
});

function someOrderFits(calls, items) {
  return calls.length === 0 || calls.some((call) => {
    const next = [...items];
    return calls.every(({ end }) => end >= call.start) &&
      call.model(next, call.argument, {}) === call.result &&
      someOrderFits(calls.filter((other) => other !== call), next);
  });
}

describe("isLinearizable", () => {
  it("reorders calls that overlap, and no others", () => {
    assertEquals(isLinearizable([add(1, 3, "a"), add(2, 4, "b"), take(5, 6, "b")], []), true);
    assertEquals(isLinearizable([add(1, 2, "a"), add(3, 4, "b"), take(5, 6, "b")], []), false);
  });

  it("agrees with trying every order", async () => {
    const call = fc.tuple(fc.boolean(), fc.nat(6), fc.nat(12), fc.constantFrom(1, 2, undefined))
      .map(([adds, start, span, item]) => (adds ? add : take)(start, start + span + 0.5, item));
    const verdicts = new Set();
    await fc.assert(
      fc.property(fc.array(call, { minLength: 4, maxLength: 7 }), (history) => {
        const expected = someOrderFits(history, []);
        verdicts.add(expected);
        assertEquals(isLinearizable(history, []), expected);
      }),
      { seed: 1, numRuns: 500 },
    );
    assertEquals(verdicts.size, 2);
  });

  it("lets a killed call take effect once, or not at all", () => {
    const killed = add(1, Infinity, "a");
    assertEquals(isLinearizable([killed, take(2, 3, "a")], []), true);
    assertEquals(isLinearizable([killed, take(2, 3, undefined)], []), true);
    assertEquals(isLinearizable([killed, take(2, 3, "a"), take(4, 5, "a")], []), false);
  });

  it("accepts a time-out or an endless wait only where the model blocks", () => {
    for (const [end, result] of [[4, thrown("TimeoutError")], [Infinity]]) {
      assertEquals(isLinearizable([wait(3, end, result)], []), true);
      assertEquals(isLinearizable([add(1, 2, "a"), wait(3, end, result)], []), false);
    }
  });

  it("tries each outcome that a model allows", () => {
    const fromBag = (result) => ({ ...take(1, 2, result), model: itemSteps("any").take });
    assertEquals([1, 2, 3].map((item) => isLinearizable([fromBag(item)], [1, 2])), [
      true,
      true,
      false,
    ]);
  });

  it("lets a bag's drain take any items, and tries each subset once", () => {
    const items = Array.from("abcdefghijklmn");
    let tries = 0;
    const model = (...args) => (tries++, itemSteps("any").drain(...args));
    const allows = (argument, result) =>
      isLinearizable([{ ...take(1, 2, Array.from(result)), argument, model }], items);
    assertEquals([allows(undefined, items.slice(1)), tries], [false, 1]);
    assertEquals([allows(2, "aa"), tries], [false, 1 + 14 * 13 / 2]);
    assertEquals([allows(undefined, items), allows(2, "an"), allows(2, "mn")], [true, true, true]);
  });

  it("accepts AbandonedError only once the holder is declared dead", () => {
    const model = [lockSteps.acquire, lockSteps.release];
    const history = [
      { thread: 1, start: 1, end: Infinity, model },
      { thread: 2, start: 3, end: 5, model, result: thrown("AbandonedError") },
    ];
    const verdicts = [4, 6].map((time) =>
      isLinearizable(history, { count: 0 }, { thread: 1, time })
    );
    assertEquals(verdicts, [true, false]);
  });
});
