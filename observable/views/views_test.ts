import { InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableDictionary, ObservableList } from "../mod.ts";
import { assertSame, replicate } from "../testdata/replica.ts";

const range = (length) => Array.from({ length }, (_, i) => i);

describe("views", () => {
  it("report a new place in a sorted view as a move", () => {
    const prices = new ObservableDictionary([["a", 1], ["b", 2], ["c", 3]]);
    const { batches } = replicate(prices.sorted(([, a], [, b]) => a - b));
    prices.set("a", 9);
    assertEquals(batches, [[
      { type: "replace", index: 0, item: ["a", 9], previous: ["a", 1] },
      { type: "move", from: 0, to: 2, item: ["a", 9] },
    ]]);
  });

  it("call their functions a logarithmic number of times for one change", () => {
    const list = new ObservableList(range(20_000));
    let calls = 0;
    const counted = (fn) => (...args) => (calls++, fn(...args));
    const page = list.filtered(counted((n) => n % 2 === 0)).mapped(counted((n) => -n))
      .sorted(counted((a, b) => a - b)).sliced(0, 2);
    list.grouped(counted((n) => n % 10));
    calls = 0;
    list.set(5000, 1e6);
    assert(calls < 30, `${calls} calls`);
    assertEquals(page.toArray(), [-1e6, -19_998]);
  });

  it("keep source order through thousands of insertions at one place", () => {
    for (const place of [() => 1, (size) => size - 1, (size) => size >> 1]) {
      const list = new ObservableList([0, 0]);
      const view = list.sorted((a, b) => a % 2 - b % 2);
      for (const n of range(5000)) list.insert(place(list.size), n);
      assertSame(view.toArray(), list.toArray().sort((a, b) => a % 2 - b % 2));
    }
  });

  it("report a range as one change, and a new page by its difference", () => {
    const list = new ObservableList();
    const even = list.filtered((n) => n % 2 === 0);
    const { batches } = replicate(even);
    list.addRange(range(8));
    assertEquals(batches, [[{ type: "add", index: 0, items: [0, 2, 4, 6] }]]);
    const page = even.sliced(0, 3);
    const paging = replicate(page);
    page.setRange(1, 4);
    assertEquals(paging.batches, [[
      { type: "remove", index: 0, items: [0] },
      { type: "add", index: 2, items: [6] },
    ]]);
    assertThrows(() => page.setRange(2, 1), RangeError, "end");
    assertThrows(() => page.setRange(-1, 1), RangeError, "start");
  });

  it("leave out an item that their function throws for, and the write rethrows", () => {
    const makers = [
      (list) => list.filtered(({ n }) => n),
      (list) => list.mapped(({ n }) => ({ n })),
      (list) => list.sorted((a, b) => a.n - b.n),
    ];
    for (const make of makers) {
      const list = new ObservableList();
      const replica = replicate(make(list));
      assertThrows(() => list.push(null), TypeError);
      assertThrows(() => list.addRange([{ n: 2 }, null, { n: 3 }]), TypeError);
      assertThrows(() => make(list), TypeError);
      assertThrows(() => list.set(3, null), TypeError);
      list.set(0, { n: 1 });
      list.removeAt(2);
      assertEquals(replica.items, [{ n: 1 }, { n: 2 }]);
    }
  });

  it("refuse a write from their own function", () => {
    const list = new ObservableList();
    list.filtered(() => list.push(2));
    assertThrows(() => list.push(1), InvalidOperationError, "middle of an update");
    assertEquals(list.toArray(), [1]);
  });

  it("stop when disposed, with the views made from them", () => {
    const list = new ObservableList([1]);
    let calls = 0;
    const view = list.mapped((n) => (calls++, n));
    const [page, groups] = [view.sliced(0), view.grouped(() => 0)];
    view[Symbol.dispose]();
    list.push(2);
    assertEquals([calls, page.toArray(), groups.at(0).items.toArray()], [1, [1], [1]]);
    assertThrows(() => page.setRange(0, 1), InvalidOperationError, "disposed");
  });
});
