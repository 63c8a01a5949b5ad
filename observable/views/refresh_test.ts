import { InvalidOperationError } from "@interlock/sync";
import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableList } from "../mod.ts";
import { replicate } from "../testdata/replica.ts";

describe("refresh", () => {
  it("of a filtered view reports only what went and came, as one batch", () => {
    let allowed = "abcf";
    const view = new ObservableList("abcdef").filtered((item) => allowed.includes(item));
    const { batches } = replicate(view);
    view.refresh();
    allowed = "cdef";
    view.refresh();
    assertEquals(batches, [[
      { type: "remove", index: 0, items: ["a", "b"] },
      { type: "add", index: 1, items: ["d", "e"] },
    ]]);
  });

  it("of a sorted view reports the fewest moves, and maps nothing again", () => {
    let order = "abcde", calls = 0;
    const view = new ObservableList("edcba").sorted((a, b) => order.indexOf(a) - order.indexOf(b));
    const mapped = view.mapped((item) => (calls++, item)), { batches } = replicate(view);
    view.refresh();
    order = "bcdea";
    view.refresh();
    assertEquals(batches, [[{ type: "move", from: 0, to: 4, item: "a" }]]);
    order = "";
    view.refresh();
    assertEquals([mapped.toArray().join(""), calls], ["edcba", 5]);
  });

  it("of a grouped view keeps the groups whose keys stay, and shows none empty", () => {
    let keys = "xxyzw";
    const groups = new ObservableList([0, 1, 2, 3, 4]).grouped((n) => keys[n]);
    const first = groups.sliced(1, 2).mapped(({ items }) => (assert(items.size > 0), items.at(0)));
    const x = groups.at(0), [outer, inner] = [replicate(groups), replicate(x.items)];
    keys = "vvxxw";
    groups.refresh();
    assertEquals(groups.toArray().map(({ key, items }) => key + [...items]), [
      "v0,1",
      "x2,3",
      "w4",
    ]);
    assertStrictEquals(groups.at(1), x);
    assertEquals(outer.batches.flat().map(({ type }) => type), ["remove", "add", "refresh"]);
    assertEquals([inner.items, first.toArray()], [[2, 3], [2]]);
  });

  it("leaves out an item that the function now throws for, until it no longer does", () => {
    let bad;
    const checked = (n) => n === bad ? JSON.parse("") : n;
    const list = new ObservableList([1, 2, 3]);
    const views = [
      list.filtered(checked),
      list.sorted((a, b) => checked(a) - checked(b)),
      list.grouped(checked),
    ];
    for (const view of views) {
      const replica = replicate(view);
      for (bad of [1, 2]) {
        assertThrows(() => view.refresh(), SyntaxError);
        assertEquals(replica.items.map((item) => item.key ?? item), [3 - bad, 3]);
      }
      bad = undefined;
      view.refresh();
      assertEquals(replica.items.map((item) => item.key ?? item), [1, 2, 3]);
    }
  });

  it("is refused inside a view's function and after dispose, as are writes during it", () => {
    let during = () => {};
    const list = new ObservableList([1]), view = list.filtered(() => (during(), true));
    for (during of [() => view.refresh(), () => list.push(2)]) {
      assertThrows(() => view.refresh(), InvalidOperationError, "middle of an update");
    }
    view.dispose();
    assertThrows(() => view.refresh(), InvalidOperationError, "disposed");
    assertEquals(list.size, 1);
  });
});
