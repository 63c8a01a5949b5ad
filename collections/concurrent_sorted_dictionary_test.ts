import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { spawnMany } from "../testing/support.ts";
import { openChangeFeed } from "./internal/changes/change_feed.ts";
import { ENTRIES } from "./internal/dictionary_base.ts";
import { CapacityError, codec, ConcurrentSortedDictionary, transact } from "./mod.ts";
import { seeded } from "./testdata/seeded.ts";

const WORKER = new URL("./testdata/sorted_worker.ts", import.meta.url);

function compare(a, b) {
  if (!Array.isArray(a)) return a < b ? -1 : a > b ? 1 : 0;
  return a.map((field, i) => compare(field, b[i])).find((order) => order !== 0) ?? 0;
}

function select(entries, { from, to, prefix, reverse, limit }) {
  const hasPrefix = (key) =>
    Array.isArray(key) ? compare(prefix, key) === 0 : key.startsWith(prefix);
  const within = entries.filter(([key]) =>
    (from === undefined || compare(key, from) >= 0) &&
    (to === undefined || compare(key, to) < 0) && (prefix === undefined || hasPrefix(key))
  );
  return (reverse ? within.reverse() : within).slice(0, limit);
}

/** The code units at which a key's encoding changes its length. */
const unit = fc.constantFrom(0, 1, 0x61, 0x7e, 0x7f, 0xff, 0x3ffe, 0x3fff, 0xd800, 0xfffe, 0xffff);
const text = fc.array(unit, { maxLength: 6 }).map((units) => String.fromCharCode(...units));
const edge = fc.constantFrom(-(2 ** 31), -1, 0, 2 ** 31 - 1);
const triple = fc.tuple(edge, text, edge);
const KEYS = {
  int32: [codec.int32, fc.integer()],
  uint32: [codec.uint32, fc.integer({ min: 0, max: 2 ** 32 - 1 })],
  float64: [codec.float64, fc.double({ noNaN: true }).map((each) => each + 0)],
  bigint64: [codec.bigint64, fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  boolean: [codec.boolean, fc.boolean()],
  string: [codec.string, text, text.map((each) => each.slice(0, 2))],
  tuple: [
    codec.tuple([codec.int32, codec.string, codec.int32]),
    triple,
    fc.tuple(triple, fc.nat(3)).map(([key, length]) => key.slice(0, length)),
  ],
};

/** Makes one random change to the dictionary, and the same to a `Map`. */
function change(dictionary, model, random, keys) {
  const key = random(keys), choice = random(100);
  if (choice < 60) {
    const value = "v".repeat(random(3) * 12) + random(10);
    dictionary.set(key, value);
    model.set(key, value);
  } else if (choice < 92) assertEquals(dictionary.delete(key), model.delete(key));
  else if (choice < 98) {
    const first = sortedEntries(model)[0];
    assertEquals(dictionary.tryRemoveFirst(), first);
    model.delete(first?.[0]);
  } else {
    const bounds = { from: key, to: key + random(keys), reverse: choice === 98, limit: random(40) };
    const doomed = select(sortedEntries(model), bounds);
    assertEquals(dictionary.deleteRange(bounds), doomed.length);
    for (const [key] of doomed) model.delete(key);
  }
}

const sortedEntries = (model) => [...model].sort((a, b) => a[0] - b[0]);
const numbered = (maxBytes?) =>
  new ConcurrentSortedDictionary({ key: codec.int32, value: codec.string, maxBytes });

/** Adds entries until the dictionary is full, and returns how many it then has. */
function fill(dictionary) {
  assertThrows(() => {
    for (let key = 0;; key++) dictionary.set(key, "value");
  }, CapacityError);
  return dictionary.size;
}

describe("ConcurrentSortedDictionary", () => {
  for (const [name, [key, anyKey, prefix = fc.constant(undefined)]] of Object.entries(KEYS)) {
    it(`orders ${name} keys as < does, and selects any range of them`, () => {
      const bounds = fc.record(
        { from: anyKey, to: anyKey, prefix, reverse: fc.boolean(), limit: fc.nat(9) },
        { requiredKeys: [] },
      );
      const keys = fc.array(anyKey, { maxLength: 60, size: "max" });
      const property = fc.property(keys, fc.array(bounds), (keys, ranges) => {
        const dictionary = new ConcurrentSortedDictionary({ key, maxBytes: 8192 });
        for (const each of keys) dictionary.set(each, 1);
        let entries = keys.toSorted(compare)
          .filter((each, i, all) => i === 0 || compare(each, all[i - 1]) !== 0)
          .map((each) => [each, 1]);
        assertEquals([dictionary.first(), dictionary.last()], [entries[0], entries.at(-1)]);
        for (const range of ranges) assertEquals(dictionary.range(range), select(entries, range));
        for (const range of ranges) {
          const doomed = select(entries, range);
          assertEquals(dictionary.deleteRange(range), doomed.length);
          entries = entries.filter((entry) => !doomed.includes(entry));
          assertEquals(dictionary.toArray(), entries);
        }
      });
      fc.assert(property, { seed: 1, numRuns: 60 });
    });
  }

  for (const [maxBytes, keys] of [[5000, 60], [2 ** 22, 1500]]) {
    it(`matches a Map in ${maxBytes} bytes, as do its undone transactions and its feed`, () => {
      const dictionary = numbered(maxBytes), random = seeded(keys), copy = [];
      const other = ConcurrentSortedDictionary.from(structuredClone(dictionary));
      const feed = openChangeFeed(dictionary);
      let model = new Map();
      for (let round = 0; round < 300; round++) {
        const changeSome = () => {
          for (let i = random(30); i > 0; i--) {
            change(i % 2 ? dictionary : other, model, random, keys);
          }
          if (random(100) === 0) [other, model].forEach((each) => each.clear());
        };
        if (round % 3 === 0) changeSome();
        else if (round % 3 === 1) transact([dictionary], changeSome);
        else {
          const before = new Map(model);
          assertThrows(
            () => transact([dictionary], () => (changeSome(), decodeURI("%"))),
            URIError,
          );
          model = before;
        }
        for (const { index, removed, items } of feed.poll()) {
          const gone = copy.splice(index, removed, ...items);
          if (removed === 0 || items.length === 0) continue;
          assertEquals(gone.map(([key]) => key), items.map(([key]) => key));
          assert(gone.every(([, value], i) => value !== items[i][1]));
        }
        const expected = JSON.stringify(sortedEntries(model));
        assertEquals(JSON.stringify([...dictionary]), expected);
        assertEquals(JSON.stringify(copy), expected);
        assertEquals(dictionary.size, model.size);
      }
      assertEquals(feed.poll(), []);
    });
  }

  it("has the conditional writes of a dictionary", () => {
    const counts = new ConcurrentSortedDictionary({ key: codec.string });
    assertEquals([counts.tryAdd("b", 1), counts.tryAdd("b", 2)], [true, false]);
    assertEquals(counts.tryUpdate("b", { from: 1, to: 5 }), true);
    assertEquals([counts.increment("b"), counts.getOrAdd("a", () => 3)], [6, 3]);
    assertEquals(counts.addOrUpdate("a", 0, (old) => old * 3), 9);
    counts.setAll([["d", 2], ["c", 1]]);
    assertEquals(counts.removeWhere((count, key) => count === 2 || key === "b"), 2);
    assertEquals([counts.tryRemoveIf("c", 7), counts.has("c"), counts.has("d")], [
      false,
      true,
      false,
    ]);
    assertEquals([[...counts.keys()], [...counts.values()]], [["a", "c"], [9, 1]]);
    const iterator = counts.entries(), [first] = iterator;
    assertEquals([first, ...iterator], counts.toArray());
    counts.replaceAll([["z", null]]);
    assertEquals([counts.tryRemove("z"), counts.isEmpty], [null, true]);
  });

  it("takes -0 for 0, and keeps a very long key", () => {
    const numbers = new ConcurrentSortedDictionary({ key: codec.float64 }).set(-0, 1).set(0, 2);
    assertEquals(numbers.toArray(), [[0, 2]]);
    const long = "añ€😀".repeat(50_000);
    assert(new ConcurrentSortedDictionary({ key: codec.string }).set(long, 1).first()[0] === long);
  });

  it("yields each lasting key once and in order, while the loop adds and removes others", () => {
    const dictionary = numbered(), seen = [];
    const lasting = Array.from({ length: 500 }, (_, i) => i * 2);
    for (const key of lasting) dictionary.set(key, "").set(key + 1, "");
    for (const key of dictionary.keys()) {
      if (key % 2 === 0) seen.push(key);
      dictionary.set(-key - 1, "").delete(key | 1);
    }
    assertEquals(seen, lasting);
  });

  it("changes nothing when it is full, and gets all its memory back", () => {
    for (const maxBytes of [1024, 3000, 5000, 50_000]) {
      const dictionary = numbered(maxBytes), most = fill(dictionary), full = dictionary.toArray();
      assertEquals(full.map(([key]) => key), [...Array(most).keys()]);
      assertThrows(() => dictionary.set(0, "long".repeat(200)), CapacityError, "maxBytes");
      assertEquals(dictionary.toArray(), full);
      for (let i = 0; i < most; i++) dictionary.delete(i * 7919 % most);
      const tooMany = Array.from({ length: most + 1 }, (_, key) => [key, "value"]);
      assertThrows(() => dictionary.setAll(tooMany), CapacityError);
      assertEquals([dictionary.size, fill(dictionary)], [0, most]);
      transact([dictionary], () => dictionary.clear());
      assertEquals(fill(dictionary), most);
    }
  });

  it("says what is wrong with a codec, a key or a bound", () => {
    const refuses = (fn, text) => assertThrows(fn, TypeError, text);
    for (const key of [undefined, codec.any, codec.bytes, codec.tuple([codec.int32, codec.any])]) {
      refuses(() => new ConcurrentSortedDictionary({ key }), "key must be codec.int32");
    }
    refuses(() => new ConcurrentSortedDictionary(), "key must be codec.int32");
    const pairs = new ConcurrentSortedDictionary({
      key: codec.tuple([codec.string, codec.float64]),
    });
    refuses(() => pairs.set(["a", NaN], 1), "key[1] is NaN");
    refuses(() => pairs.range({ from: ["a"] }), "not a tuple of 2");
    refuses(() => pairs.deleteRange({ prefix: "a" }), "an array of up to 2");
    refuses(() => pairs.range({ prefix: [1] }), "prefix[0] is 1, not a string");
    refuses(() => numbered().range({ prefix: 1 }), "only string and tuple keys");
    refuses(() => pairs.deleteRange(["a", 1]), "as options");
    assertThrows(() => pairs.range({ limit: -1 }), RangeError, "limit");
  });

  it("shows each reader one moment while threads split and merge its nodes", async () => {
    await using threads = await spawnMany(WORKER, 3);
    const dictionary = numbered();
    for (let key = 0; key < 2000; key++) dictionary.set(key * 3, "start");
    const results = await Promise.all([
      threads[0].call.moveEntries(dictionary, { rounds: 3000, parity: 1 }),
      threads[1].call.moveEntries(dictionary, { rounds: 3000, parity: 2 }),
      threads[2].call.countTornReads(dictionary, { rounds: 150, size: 2000 }),
    ]);
    assertEquals([results[2], dictionary.size], [0, 2000]);

    const taken = await Promise.all(threads.map((thread) => thread.call.takeAll(dictionary)));
    for (const keys of taken) assertEquals(keys, keys.toSorted(compare));
    assertEquals([new Set(taken.flat()).size, taken.flat().length], [2000, 2000]);
  });

  it("holds back writers, but no reader, for a read that keeps meeting changes", () => {
    const dictionary = numbered().set(1, "one");
    const other = ConcurrentSortedDictionary.from(structuredClone(dictionary));
    let writes = 0;
    const seen = dictionary[ENTRIES].table.access.read(() => {
      try {
        if (writes < 100) return other.set(2, String(++writes));
      } catch (error) {
        // The writer has to wait, and for its own thread.
        return [error.name, other.get(1), other.range().length];
      }
    });
    assertEquals(seen, ["DeadlockError", "one", 2]);
    assertEquals(other.set(2, "free").get(2), "free");
  });

  it("finds keys that share long starts, as its nodes split, merge and are restored", () => {
    for (const maxBytes of [6000, 2 ** 20]) {
      const key = codec.tuple([codec.string, codec.int32]), random = seeded(maxBytes);
      const dictionary = new ConcurrentSortedDictionary({ key, value: codec.boolean, maxBytes });
      const all = Array.from(
        { length: Math.min(maxBytes / 100, 3000) },
        (_, i) => [`/a/long/path/${i % 3 ? "é" : ""}${i % 7 * 111}`, (i - 30) * 4099 ** (i % 2)],
      );
      const present = new Set();
      const toggleSome = (model, share) => {
        for (const each of all) {
          if (random(3) === 0) continue;
          if (random(10) < share) {
            assertEquals(dictionary.tryAdd(each, true), model.size < model.add(each).size);
          } else assertEquals(dictionary.delete(each), model.delete(each));
        }
      };
      for (const share of [10, 9, 0, 1, 9, 0, 0, 8, 2]) {
        toggleSome(present, share);
        const undone = () => (toggleSome(new Set(present), 10 - share), decodeURI("%"));
        if (maxBytes > 6000) assertThrows(() => transact([dictionary], undone), URIError);
        assertEquals(String([...dictionary.keys()]), String([...present].sort(compare)));
      }
    }
  });
});
