import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { codec, ConcurrentBag, ConcurrentList, transact } from "../../mod.ts";
import { seeded } from "../../testdata/seeded.ts";
import { openChangeFeed } from "../changes/change_feed.ts";

const KINDS = {
  int32: (n) => n,
  float64: (n) => n + 0.5,
  any: (n) => ({ n, text: "x".repeat(n % 7) }),
};
const numberOf = (item) => Math.floor(item.n ?? item);

for (const Class of [ConcurrentList, ConcurrentBag]) {
  const add = (it, items) =>
    it instanceof ConcurrentList ? it.pushRange(items) : it.addRange(items);
  const arrange = (numbers) =>
    Class === ConcurrentList ? numbers : numbers.toSorted((a, b) => a - b);

  describe(`${Class.name}.removeWhere`, () => {
    for (const [name, make] of Object.entries(KINDS)) {
      it(`matches filter with codec.${name}, and frees what it removes`, () => {
        const collection = new Class({ codec: codec[name], maxBytes: 60_000 }), random = seeded(5);
        let model = [];
        for (let round = 0; round < 150; round++) {
          for (let i = 0; i < 4; i++) {
            const numbers = Array.from(
              { length: random(60) },
              (_, j) => i * 25 + random(25) + j % 2,
            );
            add(collection, numbers.map(make));
            model.push(...numbers);
          }
          const low = random(90) - 20,
            passes = (n) => n >= low && n < low + 60 || n % 9 === round % 9;
          const kept = model.filter((n) => !passes(n));
          assertEquals(
            collection.removeWhere((item) => passes(numberOf(item))),
            model.length - kept.length,
          );
          model = kept;
          assertEquals(String(arrange(collection.toArray().map(numberOf))), String(arrange(model)));
          assertEquals(collection.size, model.length);
        }
      });
    }

    it("tells equal items apart, and spares those that came after the test began", () => {
      const collection = new Class(), seen = new Set();
      add(collection, [1, 2, 1, 3, 2]);
      const isRepeat = (item) => {
        if (seen.size === 0) add(collection, [4]);
        return seen.size === seen.add(item).size;
      };
      assertEquals(collection.removeWhere(isRepeat), 2);
      assertEquals(arrange(collection.toArray()), [1, 2, 3, 4]);
    });

    it("removes nothing if the test throws or returns a promise", () => {
      const collection = new Class();
      add(collection, ["a", "%", "b"]);
      assertThrows(() => collection.removeWhere(decodeURI), URIError);
      assertThrows(() => collection.removeWhere(() => Promise.resolve(1)), TypeError, "a promise");
      assertThrows(() => collection.removeWhere(), TypeError, "must be a function");
      assertEquals(collection.size, 3);
    });
  });
}

describe("ConcurrentList.removeWhere, beside other changes", () => {
  it("spares an item that was replaced, and finds one that has moved", () => {
    const list = new ConcurrentList();
    list.pushRange(["a", "b", "c"]);
    const removed = list.removeWhere((item, index) => {
      if (index === 2) transact([list], () => (list.set(1, "B"), list.insert(0, "z")));
      return item !== "a";
    });
    assertEquals([removed, list.toArray()], [1, ["z", "a", "B"]]);
  });

  it("is undone with its transaction, and reaches a feed either way", () => {
    const list = new ConcurrentList(), feed = openChangeFeed(list), copy = [];
    const follow = () => {
      for (const { index, removed, items } of feed.poll()) copy.splice(index, removed, ...items);
      return [copy.join(""), list.toArray().join("")];
    };
    const removeVowels = () => list.removeWhere((letter) => "aeiou".includes(letter));
    list.pushRange("education");
    follow();
    assertThrows(() => transact([list], () => (removeVowels(), decodeURI("%"))), URIError);
    assertEquals(follow(), ["education", "education"]);
    transact([list], removeVowels);
    assertEquals(follow(), ["dctn", "dctn"]);
  });
});
