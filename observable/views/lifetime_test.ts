import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableDictionary, ObservableList, observableObject } from "../mod.ts";
import { collectGarbage, withRacingClock } from "../testdata/lifetime.ts";
import { replicate } from "../testdata/replica.ts";

const range = (length) => Array.from({ length }, (_, i) => i);
const descending = (a, b) => b - a;

/** Wraps functions, and counts the calls that some work makes to any of them. */
function counter() {
  let calls = 0;
  return {
    counted: (fn) => (...args) => (calls++, fn(...args)),
    callsIn: (work) => (calls = 0, work(), calls),
  };
}

describe("what is observed", () => {
  it("lives, however it is observed and with nothing else referring to it", async () => {
    const ways = {
      list: (item, hear) => new ObservableList([item]).observe(hear),
      chain: (item, hear) => new ObservableList([item]).filtered(Boolean).sliced(0).observe(hear),
      group: (item, hear) => new ObservableList([item]).grouped(Boolean).at(0).items.observe(hear),
      key: (item, hear) => new ObservableDictionary([[1, item]]).observeKey(1, hear),
      subscribe: (item, hear) => new ObservableList([item]).sliced(0).subscribe(hear),
      changes: (item, hear) => new ObservableList([item]).changes().next().then(hear),
      beforeChange: (item, hear) => new ObservableList([item]).beforeChange(hear),
    };
    const item = observableObject({ n: 0 }), heard = new Set();
    Object.entries(ways).forEach(([name, start]) => void start(item, () => void heard.add(name)));
    await collectGarbage();
    heard.clear();
    item.n++;
    await collectGarbage();
    assertEquals(heard, new Set(Object.keys(ways)));
  });

  it("goes once it no longer is", async () => {
    const item = observableObject({ n: 0 }), { counted, callsIn } = counter();
    const controller = new AbortController();
    (() => {
      const view = new ObservableList([item]).filtered(counted(Boolean));
      view.grouped(Boolean).at(0).items.observe(() => {}, controller.signal);
    })();
    await collectGarbage();
    assertEquals(callsIn(() => item.n++), 1);
    controller.abort();
    await collectGarbage();
    assertEquals(callsIn(() => item.n++), 0);
  });
});

describe("a view that is not observed", () => {
  it("stays current while it is kept, with all that it was made from", async () => {
    const item = observableObject({ n: 1 }), { counted, callsIn } = counter();
    const view = new ObservableList([item, { n: 5 }]).filtered(Boolean).mapped(
      counted(({ n }) => n),
    );
    const { items } = new ObservableList([item]).mapped(({ n }) => n).grouped(Boolean).at(0);
    await collectGarbage();
    assertEquals([callsIn(() => item.n++), view.toArray(), items.toArray()], [1, [2, 5], [2]]);
  });

  it("goes when nothing refers to it but a disposed view", async () => {
    const list = new ObservableList([1]), { counted, callsIn } = counter();
    const ends = [
      (view) => view.sliced(0),
      (view) => view.sorted(descending),
      (view) => view.mapped(String),
      (view) => view.grouped(String),
    ].map((derive) => derive(list.filtered(counted(Boolean))));
    ends.forEach((end) => (end.observe(() => {}), end.dispose()));
    await collectGarbage();
    assertEquals([callsIn(() => list.push(2)), ends.map(({ size }) => size)], [0, [1, 1, 1, 1]]);
  });

  it("stops working under steady writes, which would keep it from being collected", () => {
    const list = new ObservableList(range(10)), { counted, callsIn } = counter();
    list.grouped(counted((n) => n % 2));
    const write = () => range(100).forEach((n) => list.set(0, n + 10));
    assertEquals(callsIn(write), 100);
    assertEquals(withRacingClock(() => callsIn(write)), 1);
  });

  it("then catches up when read, mapping only the items that are new or have changed", () => {
    const [changed, returning, same] = range(3).map((n) => ({ n }));
    const list = new ObservableList([changed, returning, same, { n: 9 }]), mapped = [];
    const view = list.mapped(({ n }) => (mapped.push(n), { n }));
    const result = view.at(2);
    withRacingClock(() => range(6).forEach((n) => list.set(3, { n })));
    mapped.length = 0;
    changed.n = 10;
    list.refresh(0);
    list.delete(returning);
    returning.n = 11;
    list.push(returning);
    assertEquals(mapped, []);
    assertEquals([view.toArray(), mapped.sort()], [list.toArray(), [10, 11, 5]]);
    assertStrictEquals(view.at(1), result);
  });

  it("keeps a group through that, although all its items were replaced", () => {
    const stock = new ObservableDictionary([["nut", 0]]);
    const { items } = stock.grouped(([name]) => name).at(0);
    withRacingClock(() => range(9).forEach((n) => stock.set("nut", n)));
    const replica = replicate(items);
    stock.set("nut", 20);
    assertEquals(replica.items, [["nut", 20]]);
  });
});

describe("a view made in another view's function", () => {
  it("does no more work once that function has run again, or its item has gone", () => {
    const other = new ObservableList([1]);
    const makers = [
      (groups, test) => groups.mapped(({ items }) => ({ top: items.filtered(test).sliced(0, 1) })),
      (groups, test) => groups.filtered(({ items }) => items.mapped(test).size),
      (groups, test) => groups.mapped(() => other.filtered(test)),
      (groups, test) =>
        groups.mapped(({ items }) => items.sliced(0, 1).mapped(() => other.mapped(test))),
    ];
    for (const make of makers) {
      const list = new ObservableList(), { counted, callsIn } = counter();
      make(list.grouped(Boolean), counted(Boolean)).observe(() => {});
      range(50).forEach((n) => list.push(n + 1));
      assert(callsIn(() => list.push(1)) <= 52);
      assert(callsIn(() => other.set(0, other.at(0) + 1)) <= 1);
      list.clear();
      assertEquals(callsIn(() => other.set(0, other.at(0) + 1)), 0);
    }
  });

  it("stays current if it is kept or observed, and ends with its source", async () => {
    const list = new ObservableList([1]), inner = [];
    const groups = list.grouped(Boolean);
    const outer = groups.mapped(({ items }) => inner.push(items.sorted(descending)));
    const replica = replicate(inner[0]);
    for (const n of [3, 2, 4]) list.push(n);
    const late = replicate(inner[2]);
    list.push(5);
    for (const items of [replica.items, late.items, inner[1].toArray()]) {
      assertEquals(items, [5, 4, 3, 2, 1]);
    }
    groups.dispose();
    assert((await inner[3].changes().next()).done);
    assertEquals([inner[3].size, outer.size], [5, 1]);
    assertThrows(() => inner[4].refresh(), Error, "disposed");
  });
});
