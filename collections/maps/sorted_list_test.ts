import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { SortedList } from "./sorted_list.ts";
import { check, steps } from "./testdata/model.ts";

const byRank = (a, b) => a.rank - b.rank;
const makeItems = (count, ranks) =>
  Array.from({ length: count }, (_, id) => ({ id, rank: id % ranks }));

describe("SortedList", () => {
  for (const [ties, ranks] of [["few", 50], ["many", 2]]) {
    it(`agrees with a stably sorted array, with ${ties} ties`, async () => {
      const items = makeItems(300, ranks);
      const item = fc.oneof(fc.nat(299), fc.integer({ min: 247, max: 252 })).map((id) => items[id]);
      await check(steps(["add", "delete"], item, item), (script) => {
        const list = new SortedList(byRank, items.slice(0, 250));
        const model = items.slice(0, 250).sort(byRank);
        for (const [name, a, b] of script) {
          if (name === "add") {
            model.push(a);
            assertEquals(list.add(a), model.sort(byRank).lastIndexOf(a));
          } else {
            assertEquals(list.delete(a), model.includes(a));
            if (model.includes(a)) model.splice(model.indexOf(a), 1);
          }
          assertEquals([list.indexOf(b), list.has(b)], [model.indexOf(b), model.includes(b)]);
          assert(list.at(a.id) === model.at(a.id) && list.at(-a.id) === model.at(-a.id));
          const inRange = model.filter(({ rank }) => rank >= a.rank && rank < b.rank);
          assertEquals(String(list.range(a, b).map((x) => x.id)), String(inRange.map((x) => x.id)));
        }
        assertEquals([...list].map((x) => x.id), model.map((x) => x.id));
      });
    });
  }

  it("finds an item among many ties without visiting them", () => {
    let comparisons = 0;
    const items = makeItems(5000, 1);
    const list = new SortedList((a, b) => (comparisons++, byRank(a, b)), items);
    comparisons = 0;
    for (const item of items.toReversed()) assert(list.delete(item));
    assert(comparisons < 5000 * 30, `${comparisons} comparisons`);
    assertEquals(list.toArray(), []);
  });

  it("takes Infinity more than once", () => {
    const list = new SortedList((a, b) => a - b, [Infinity, 1, Infinity]);
    assert(list.delete(Infinity));
    assertEquals(list.toArray(), [1, Infinity]);
    list.clear();
    assertEquals([list.size, list.at(0)], [0, undefined]);
  });

  it("refuses a comparison that gives no number, and a broken index", () => {
    const list = new SortedList((a, b) => a > b, [1]);
    assertThrows(() => list.add(2), TypeError, "compare gave false");
    assertThrows(() => list.at(0.5), RangeError);
    assertEquals([...list], [1]);
  });
});
