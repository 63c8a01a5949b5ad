import { InvalidOperationError } from "@interlock/sync";
import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableList } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

function changesOf(items, write) {
  const list = new ObservableList(items);
  const { batches } = replicate(list);
  write(list);
  return batches.flat();
}

describe("ObservableList", () => {
  it("reports real indices and items, for clear too", () => {
    assertEquals(changesOf("ab", (list) => list.clear()), [
      { type: "remove", index: 0, items: ["a", "b"] },
    ]);
    assertEquals(changesOf("ad", (list) => list.insertRange(1, "bc")), [
      { type: "add", index: 1, items: ["b", "c"] },
    ]);
    assertEquals(changesOf("abxxc", (list) => list.removeWhere((item) => item === "x")), [
      { type: "remove", index: 2, items: ["x", "x"] },
    ]);
  });

  it("emits nothing for a write that changes nothing", () => {
    const changes = changesOf([1, 2, NaN], (list) => {
      list.set(2, NaN);
      list.move(1, 1);
      list.addRange([]);
      list.removeRange(3, 0);
      list.delete(9);
      list.removeWhere(() => false);
      list.sort(() => 0);
      list.replaceAll(list);
      list.batch(() => {});
    });
    assertEquals([changes, changesOf([], (list) => list.clear())], [[], []]);
  });

  it("reports a change of place as the fewest moves", () => {
    const move = [{ type: "move", from: 0, to: 3, item: "z" }];
    assertEquals(changesOf("zabc", (list) => list.move(0, 3)), move);
    assertEquals(changesOf("zabc", (list) => list.sort((a, b) => a.localeCompare(b))), move);
    assertEquals(changesOf("zabc", (list) => list.replaceAll("abcz")), move);
  });

  it("throws before anything changes", () => {
    function* failing() {
      yield "x";
      throw new SyntaxError();
    }
    const changes = changesOf("ab", (list) => {
      for (const index of [-1, 2, 0.5, NaN]) {
        assertThrows(() => list.set(index, "x"), RangeError, "index");
        assertThrows(() => list.removeAt(index), RangeError);
        assertThrows(() => list.move(0, index), RangeError);
        assertThrows(() => list.refresh(index), RangeError);
      }
      assertThrows(() => list.insert(3, "x"), RangeError);
      assertThrows(() => list.insert("0", "x"), TypeError);
      assertThrows(() => list.removeRange(1, 2), RangeError, "count");
      assertThrows(() => list.addRange(5), TypeError, "iterable");
      assertThrows(() => list.addRange(failing()), SyntaxError);
      assertThrows(() => list.replaceAll(failing()), SyntaxError);
      assertThrows(() => list.sort(() => JSON.parse("")), SyntaxError);
      assertThrows(() => list.removeWhere((item) => item === "a" || JSON.parse("")), SyntaxError);
    });
    assertEquals(changes, []);
    assertThrows(() => new ObservableList().removeAt(0), RangeError, "empty");
  });

  it("refuses to go on after a function of its caller changed it", () => {
    const list = new ObservableList([1, 2]);
    assertThrows(() => list.removeWhere((item) => list.delete(item)), InvalidOperationError);
  });

  it("takes itself, odd values and very long ranges", () => {
    const list = new ObservableList([undefined, NaN]);
    list.addRange(list);
    assertEquals([list.size, list.indexOf(NaN), list.indexOf(undefined)], [4, 1, 0]);
    list.addRange(new Array(200_000).fill(0));
    assertEquals(list.removeRange(1, 200_000).length, 200_000);
    assertEquals(list.toArray(), [undefined, 0, 0, 0]);
  });
});
