import { addAll, HashMap } from "@interlock/collections/maps";
import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { KeyedCollection, ObservableDictionary, ObservableSet } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

const IGNORE_CASE = {
  hash: (text) => text.length,
  equals: (a, b) => a.toLowerCase() === b.toLowerCase(),
};

describe("a collection's own equality", () => {
  it("makes a dictionary agree with a HashMap, which keeps the first of equal keys", async () => {
    const key = fc.constantFrom("a", "A", "b", "B", "ab", "aB");
    const step = fc.tuple(
      fc.constantFrom("set", "set", "get", "delete", "getOrInsert"),
      key,
      fc.nat(2),
    );
    const property = fc.property(
      fc.array(fc.tuple(key, fc.nat(2))),
      fc.array(step),
      (entries, steps) => {
        const [dictionary, model] = [ObservableDictionary, HashMap].map((C) =>
          new C(entries, IGNORE_CASE)
        );
        const replica = replicate(dictionary);
        for (const [name, ...args] of steps) {
          const [actual, expected] = [dictionary[name](...args), model[name](...args)];
          if (name !== "set") assertEquals(actual, expected);
          assertEquals([replica.items, [...dictionary]], [[...model], [...model]]);
        }
      },
    );
    await fc.assert(property, { seed: 1 });
  });

  it("holds for a dictionary's bulk writes, its observed keys and addAll", () => {
    const dictionary = new ObservableDictionary([["a", 1]], IGNORE_CASE), seen = [];
    dictionary.observeKey("A", (value) => seen.push(value));
    dictionary.setAll([["A", 2], ["b", 1], ["B", 2]]).replaceAll([["B", 2], ["A", 3]]);
    assertThrows(() => addAll(dictionary, [["c", 1], ["C", 2]]), RangeError, "twice");
    assertEquals([[...dictionary], seen, dictionary.indexOf("A")], [
      [["b", 2], ["a", 3]],
      [2, 3],
      1,
    ]);
  });

  it("holds for a set and its set methods", () => {
    const set = new ObservableSet(["a", "A", "b", "c"], IGNORE_CASE), { batches } = replicate(set);
    set.add("B").addRange(["C"]);
    set.replaceAll(["A", "B", "C", "c"]);
    const other = new Set(["B", "b"]);
    assertEquals([...set.intersection(other)], ["b"]);
    assertEquals([...set.difference(other)], ["a", "c"]);
    assertEquals([...set.union(new Set(["A", "d", "D"]))], ["a", "b", "c", "d"]);
    assertEquals([batches.length, set.delete("A")], [0, true]);
  });

  it("compares by content when it has no functions", () => {
    const seats = new KeyedCollection(({ row, place }) => [row, place], [{ row: 1, place: 2 }], {});
    seats.upsert({ row: 1, place: 2, name: "Ada" });
    assertThrows(() => seats.push({ row: 1, place: 2 }), RangeError, "[1,2]");
    assertThrows(() => seats.addRange([{ row: 2, place: 1 }, { row: 2, place: 1 }]), RangeError);
    assertEquals([seats.size, seats.get([1, 2]).name, seats.deleteKey([1, 2])], [1, "Ada", true]);
  });

  it("refuses what HashMap refuses, and changes nothing if hash throws", () => {
    assertThrows(() => new ObservableSet([], { equals: Object.is }), TypeError, "without hash");
    assertThrows(() => new ObservableDictionary([], 5), TypeError, "options");
    const set = new ObservableSet(["a"], IGNORE_CASE);
    assertThrows(() => set.addRange(["b", null]), TypeError);
    assertEquals([...set], ["a"]);
  });
});
