import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import * as maps from "./mod.ts";

const value = { n: 1 };
const classes = {
  DefaultMap: (entries) => new maps.DefaultMap(() => value, entries),
  BiMap: (entries) => new maps.BiMap(entries),
  HashMap: (entries) => new maps.HashMap(entries),
  WeakValueMap: (entries) => new maps.WeakValueMap(entries),
  ValidatedMap: (entries) => new maps.ValidatedMap(() => true, entries),
};

describe("maps", () => {
  it("loads and works without shared memory", async () => {
    const script = import.meta.resolve("./testdata/no_shared_memory.ts");
    const command = new Deno.Command(Deno.execPath(), { args: ["run", script], stderr: "inherit" });
    assertEquals(new TextDecoder().decode((await command.output()).stdout), "found\n");
  });

  it("prints a multimap and a sorted list", () => {
    const multimap = new maps.MultiMap([[1, 2], [1, 3]]);
    assertEquals(inspect(multimap), "MultiMap(2) { 1 => [ 2, 3 ] }");
    assertEquals(inspect(new maps.SortedList((a, b) => a - b, [2, 1])), "SortedList(2) [ 1, 2 ]");
  });

  it("has iterators that go on after a destructuring, in the classes that are no Map", () => {
    const multimap = new maps.MultiMap([[1, 1], [2, 2]]);
    const readOnly = maps.readOnly(new Map([[1, 1], [2, 2]]));
    const iterators = [
      ...["keys", "groups", "flatValues", "entries"].map((name) => multimap[name]()),
      ...["keys", "values", "entries"].map((name) => readOnly[name]()),
      new maps.SortedList((a, b) => a - b, [1, 2])[Symbol.iterator](),
    ];
    for (const iterator of iterators) {
      const [_first] = iterator;
      assertEquals([...iterator].length, 1);
    }
  });

  for (const [name, make] of Object.entries(classes)) {
    it(`${name} has Map's iterators, and its one zero`, () => {
      const values = [{}, {}, {}];
      function walk(map, member) {
        const iterator = map[member](), [first] = iterator;
        map.delete(1);
        map.getOrInsertComputed(-0, (key) => (assert(Object.is(key, 0)), values[2]));
        const rest = iterator.map((each) => [each]).toArray();
        map.set(9, value);
        return inspect([String(iterator), "return" in iterator, first, rest, iterator.next()]);
      }
      for (const member of ["keys", "values", "entries", Symbol.iterator]) {
        const entries = [[2, values[0]], [1, values[1]]];
        assertEquals(walk(make(entries), member), walk(new Map(entries), member));
      }
    });

    it(`${name} has all of Map's members, and prints its entries`, () => {
      const map = make([[1, value]]);
      for (const member of Reflect.ownKeys(Map.prototype)) assert(member in map, String(member));
      assertEquals(inspect(map), `${name}(1) { 1 => { n: 1 } }`);
      assertThrows(() => Map.prototype.set.call(map, 2, value), TypeError);
    });

    it(`${name} reads entries as Map does`, () => {
      assertEquals(make(null).size, 0);
      assertThrows(() => make({ a: 1 }), TypeError, "it must be iterable");
      assertThrows(() => make(["ab"]), TypeError, "it must be [key, value]");
    });

    it(`${name} works with every helper`, () => {
      const [map, other] = [make(), { n: 2 }];
      assertEquals(maps.getOrAdd(map, "a", () => other), other);
      maps.addAll(map, [["b", value]]);
      assert(maps.mapEquals(maps.readOnly(map), new Map([["b", value], ["a", other]])));
      assertEquals(maps.readOnly(map).get("c"), undefined);
      assertEquals(maps.invert(map).get(other), ["a"]);
      assertEquals([maps.pop(map, "c"), maps.pop(map, "a")], [undefined, other]);
      assertEquals(maps.single(map), ["b", value]);
    });
  }
});
