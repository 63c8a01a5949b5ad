import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { ObservableSet } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

const METHODS = Object.getOwnPropertyNames(Set.prototype).filter((name) =>
  /^is|union|intersection|ifference/.test(name)
);

describe("ObservableSet", () => {
  it("has every member of Set", () => {
    for (const name of Reflect.ownKeys(Set.prototype)) assert(name in new ObservableSet());
  });

  it("combines and compares as a Set does", async () => {
    assertEquals(METHODS.length, 7);
    const items = fc.array(fc.nat(4));
    const property = fc.property(items, items, (a, b) => {
      for (const name of METHODS) {
        const expected = new Set(a)[name](new Set(b));
        assertEquals(new ObservableSet(a)[name](new Set(b)), expected);
        assertEquals(new Set(a)[name](new ObservableSet(b)), expected);
      }
    });
    await fc.assert(property, { seed: 1 });
    for (const name of METHODS) {
      assertThrows(() => new ObservableSet()[name]([3]), TypeError, "an array as a set");
    }
  });

  it("asks a set-like argument what a Set asks, in its order, and orders results alike", async () => {
    function trace(set, name, { size, items, answers, writes }) {
      const log = [];
      const write = () => {
        const item = writes[log.length];
        if (item !== undefined && !set.delete(item)) set.add(item);
      };
      const other = new Proxy({
        size,
        has: (item) => (log.push(["has", item]), write(), answers.includes(item) ? 1 : ""),
        keys() {
          const keys = items.values();
          write();
          return {
            next: () => (log.push("next"), write(), keys.next()),
            return: () => (log.push("return"), {}),
          };
        },
      }, { get: (target, member) => (log.push(member), target[member]) });
      try {
        const result = set[name](other);
        return Deno.inspect([log, typeof result === "boolean" ? result : [...result]]);
      } catch (error) {
        return Deno.inspect([log, error.name]);
      }
    }
    const items = fc.array(fc.constantFrom(0, -0, 1, 2, 3, NaN), { maxLength: 6 });
    const size = fc.oneof(
      fc.nat(6),
      fc.constantFrom(-1, -0.5, 2.5, "2", NaN, undefined, Infinity, 1n),
    );
    const writes = fc.array(fc.option(fc.nat(4), { nil: undefined, freq: 2 }), { maxLength: 8 });
    const other = fc.record({ size, items, answers: items, writes });
    const property = fc.property(items, other, (own, other) => {
      for (const name of METHODS) {
        assertEquals(
          trace(new ObservableSet(own), name, other),
          trace(new Set(own), name, other),
          name,
        );
      }
    });
    await fc.assert(property, { seed: 2, numRuns: 300 });
  });

  it("emits nothing for items that it has", () => {
    const set = new ObservableSet([0, NaN]);
    const { batches } = replicate(set);
    set.add(-0).add(NaN).addRange([NaN, -0]);
    assertEquals(batches, []);
  });
});
