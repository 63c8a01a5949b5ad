// The rules for values and keys, tried on each type that is built on the table or the box.

import { InvalidOperationError, Mutex } from "@interlock/sync";
import { settingsOf } from "@interlock/sync/internal";
import { assert, assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  codec,
  ConcurrentCache,
  ConcurrentDictionary,
  ConcurrentMultiMap,
  ConcurrentSet,
  Lazy,
  SharedValue,
  transact,
  WriteOnce,
} from "./mod.ts";

const cache = (options) => new ConcurrentCache({ maxEntries: 9, ...options });
const after = (subject, method, ...args) => (subject[method](...args), subject);

/** Each stores a value with a codec, and returns what comes out. */
const ROUND_TRIPS = {
  "a set": (it, codec) => new ConcurrentSet({ codec }).add(it).toArray()[0],
  "a multimap's key": (it, key) =>
    after(new ConcurrentMultiMap({ key }), "add", it, 0).keys().next().value,
  "a multimap's value": (it, value) =>
    after(new ConcurrentMultiMap({ value }), "add", 0, it).get(0)[0],
  "a cache's key": (it, key) => cache({ key }).set(it, 0).toArray()[0][0],
  "a cache's value": (it, value) => cache({ value }).set(0, it).get(0),
  "a SharedValue": (it, codec) => new SharedValue(it, { codec }).get(),
  "a Lazy": (it, codec) => after(new Lazy({ codec }), "getSync", () => it).getSync(() => 0),
  "a racing Lazy": (it, codec) => new Lazy({ codec, mode: "race" }).getSync(() => it),
  "a WriteOnce": (it, codec) => after(new WriteOnce({ codec }), "set", it).value,
};

/** Each stores one value, and tells whether it finds the other. */
const COMPARISONS = {
  "a set": (a, b) => new ConcurrentSet().add(a).has(b),
  "a multimap's key": (a, b) => after(new ConcurrentMultiMap(), "add", a, 0).has(b, 0),
  "a multimap's value": (a, b) => after(new ConcurrentMultiMap(), "add", 0, a).has(0, b),
  "a cache's key": (a, b) => cache().set(a, 0).has(b),
  "a SharedValue": (a, b) => new SharedValue(a).compareAndSet(b, 0),
};

const nested = (depth) => depth === 0 ? 0 : [nested(depth - 1)];

for (const [name, roundTrip] of Object.entries(ROUND_TRIPS)) {
  describe(`what goes into ${name}`, () => {
    it("comes out the same", () => {
      for (const value of [-0, NaN, -(7n ** 99n), "", "\ud800", "\ufeffa", null, false]) {
        assert(Object.is(roundTrip(value), value), Deno.inspect(value));
      }
      for (
        const value of [{ b: [undefined, -0], a: undefined }, JSON.parse('{"__proto__":{"a":1}}')]
      ) {
        const copy = roundTrip(value);
        assertEquals(Object.entries(copy), Object.entries(value));
        assert(copy !== value && Object.getPrototypeOf(copy) === Object.prototype);
      }
    });

    it("may be 100 MB", () => {
      const copy = roundTrip(new Uint8Array(1e8).fill(7, -1));
      assertEquals([copy.length, copy.at(-2), copy.at(-1)], [1e8, 0, 7]);
    });

    it("is refused, with the path to it, if it cannot be copied", () => {
      const cycle = [];
      cycle.push(cycle);
      for (const bad of [() => {}, Symbol(), cycle, new URL("a:b"), new Mutex()]) {
        assertThrows(() => roundTrip({ list: [bad] }), TypeError, ".list[0]");
      }
      assertThrows(() => roundTrip(undefined), TypeError, "undefined");
      assertThrows(() => roundTrip(nested(1001)), RangeError);
      assertEquals(JSON.stringify(roundTrip(nested(1000))), JSON.stringify(nested(1000)));
      for (const bad of [1.5, 2 ** 31, "1"]) {
        assertThrows(() => roundTrip(bad, codec.int32), TypeError, "int32");
      }
    });
  });
}

describe("the keyed collections and single values", () => {
  it("compare by content", () => {
    const equal = [
      [NaN, NaN],
      [0, -0],
      [{ a: 1, b: 2 }, { b: 2, a: 1 }],
      [new Set([1, 2]), new Set([2, 1])],
      [new Map([[1, 2], [3, 4]]), new Map([[3, 4], [1, 2]])],
    ];
    const different = [[1, "1"], [1, 1n], ["1", 1n], [["a", "bc"], ["ab", "c"]], ["a", "A"]];
    for (const [name, finds] of Object.entries(COMPARISONS)) {
      for (const [a, b] of equal) assert(finds(a, b) && finds(b, a), `${name}: ${a}`);
      for (const [a, b] of different) assert(!finds(a, b), `${name}: ${a}`);
    }
  });

  it("seed each table's hash at random", () => {
    for (const make of [() => new ConcurrentSet(), () => new ConcurrentMultiMap(), cache]) {
      assertNotEquals(settingsOf(make()).table.seed, settingsOf(make()).table.seed);
    }
  });

  it("are refused inside a transaction that does not list them", () => {
    const [set, map, loaded] = [new ConcurrentSet(), new ConcurrentMultiMap(), cache()];
    const [shared, lazy, once] = [new SharedValue(0), new Lazy(), new WriteOnce()];
    const misuses = [
      () => set.add(1),
      () => map.add(1, 1),
      () => [...map.keys()],
      () => loaded.get(1),
      () => loaded.set(1, 1),
      () => shared.get(),
      () => shared.set(1),
      () => lazy.getSync(() => 1),
      () => once.set(1),
      () => once.value,
    ];
    for (const misuse of misuses) {
      assertThrows(
        () => transact([new ConcurrentSet()], misuse),
        InvalidOperationError,
        "transact",
      );
    }
    for (const each of [loaded, shared]) assertThrows(() => transact([each], () => {}), TypeError);
  });
});

describe("the iterators of keyed collections", () => {
  it("go on after a destructuring has left them, as a Map's do", () => {
    const dictionary = new ConcurrentDictionary().set(1, 1).set(2, 2);
    const set = new ConcurrentSet().add(1).add(2), pairs = new ConcurrentMultiMap();
    for (const n of [1, 2]) pairs.add(n, n);
    for (const iterator of [dictionary.keys(), dictionary.values(), set.values(), pairs.keys()]) {
      const [first] = iterator;
      assertEquals([first, ...iterator].sort(), [1, 2]);
    }
  });
});
