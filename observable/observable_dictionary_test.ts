import { ValidatedMap } from "@interlock/collections/maps";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableDictionary, ObservableSet } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

const of = (object) => new ObservableDictionary(Object.entries(object));

describe("ObservableDictionary", () => {
  it("has every member of Map, and reports writes through all of them", () => {
    const dictionary = of({});
    for (const name of Reflect.ownKeys(Map.prototype)) assert(name in dictionary, String(name));
    const replica = replicate(dictionary);
    assertEquals(dictionary.getOrInsert("a", undefined), undefined);
    assertEquals(dictionary.getOrInsertComputed("b", (key) => key + key), "bb");
    assertEquals(dictionary.getOrAdd("a", () => 1), undefined);
    dictionary.set(-0, 1).set(NaN, 2).set(NaN, 3);
    assertEquals(replica.items, [["a", undefined], ["b", "bb"], [0, 1], [NaN, 3]]);
    assert(Object.is(dictionary.at(2)[0], 0));
  });

  it("iterates as a Map does while it is written", () => {
    const walk = (map) => {
      const seen = [];
      for (const [key, value] of map) {
        seen.push([key, value]);
        if (key === "a") (map.delete("b"), map.set("c", 9).set("d", 4));
      }
      return seen;
    };
    const entries = Object.entries({ a: 1, b: 2, c: 3 });
    assertEquals(walk(new ObservableDictionary(entries)), walk(new Map(entries)));
  });

  it("has iterators that go on after a destructuring, as has a set", () => {
    const entries = Object.entries({ a: 1, b: 2, c: 3 });
    const kinds = [[ObservableDictionary, Map], [ObservableSet, Set]];
    for (const member of ["keys", "values", "entries", Symbol.iterator]) {
      for (const classes of kinds) {
        const [actual, expected] = classes.map((Class) => {
          const iterator = new Class(entries)[member](), [first] = iterator;
          return [String(iterator), first, iterator.toArray(), iterator.next()];
        });
        assertEquals(actual, expected);
      }
    }
  });

  it("tells -0 from 0, and NaN from no other, among values", () => {
    const dictionary = of({ a: NaN });
    const { batches } = replicate(dictionary);
    dictionary.set("a", NaN).set("a", 0).set("a", 0).set("a", -0).set("a", NaN);
    assertEquals(batches.length, 3);
  });

  it("emits nothing for a write that changes nothing, or that is refused", () => {
    const dictionary = of({ a: 1 });
    const { batches } = replicate(dictionary);
    dictionary.set("a", 1).setAll([["a", 1]]).replaceAll([["a", 1]]);
    dictionary.delete("b");
    assertThrows(() => dictionary.setAll([["b", 2], "cd"]), TypeError, "entry");
    assertThrows(() => dictionary.replaceAll(undefined), TypeError, "iterable");
    assertThrows(() => dictionary.setAll(null), TypeError, "iterable");
    assertThrows(() => dictionary.refresh("b"), RangeError, '"b"');
    assertEquals(batches, []);
  });

  it("tells the observers of a key about that key alone, once a batch", () => {
    const dictionary = of({ a: 1 });
    const seen = [];
    const stop = dictionary.observeKey("a", (...values) => seen.push(values));
    dictionary.set("b", 1).set("a", 2).refresh("a");
    dictionary.batch(() => dictionary.set("a", 3).set("a", 4));
    dictionary.replaceAll([["b", 1], ["a", 4]]);
    dictionary.clear();
    dictionary.set("a", 5);
    stop();
    dictionary.set("a", 6);
    dictionary.batch(() => {
      dictionary.observeKey("a", () => {});
      dictionary.set("a", 7);
      dictionary.observeKey("a", (...values) => seen.push(values));
      dictionary.set("a", 8);
    });
    assertEquals(seen, [[2, 1], [2, 2], [4, 2], [undefined, 4], [5, undefined], [8, 7]]);
  });

  it("writes through to a wrapped map, and reports what was done behind its back", () => {
    const map = new Map([["a", 1], ["b", 2]]);
    const dictionary = ObservableDictionary.wrap(map);
    dictionary.set("c", 3).setAll([["d", 4]]).delete("a");
    assertEquals([...map], [...dictionary]);
    const { batches } = replicate(dictionary);
    map.set("c", 30).set("e", 5).delete("b");
    dictionary.sync();
    dictionary.sync();
    assertEquals(batches, [[
      { type: "remove", index: 0, items: [["b", 2]] },
      { type: "replace", index: 0, item: ["c", 30], previous: ["c", 3] },
      { type: "add", index: 2, items: [["e", 5]] },
    ]]);
    dictionary.replaceAll([["z", 0]]);
    assertEquals([...map], [["z", 0]]);
  });

  it("changes nothing when the wrapped map refuses", () => {
    const map = new ValidatedMap((value) => value > 0, [["a", 1]]);
    const dictionary = ObservableDictionary.wrap(map);
    assertThrows(() => dictionary.set("a", 0), RangeError);
    assertThrows(() => dictionary.setAll([["b", 1], ["c", 0]]), RangeError);
    assertThrows(() => dictionary.replaceAll([["b", 1], ["c", 0]]), RangeError);
    assertEquals([[...map], [...dictionary]], [[["a", 1]], [["a", 1]]]);
  });
});
