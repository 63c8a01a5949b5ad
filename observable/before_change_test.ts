import { InvalidOperationError } from "@interlock/sync";
import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableDictionary, ObservableList, observableObject } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

function refuse() {
  throw new RangeError("refused");
}

describe("beforeChange", () => {
  it("gets all of a write's changes while the collection is as before, until it is stopped", () => {
    const list = new ObservableList("abc"), seen = [];
    const { batches } = replicate(list);
    const stop = list.beforeChange((changes) => void seen.push([changes, list.toArray()]));
    list.set(0, "a");
    list.replaceAll("cxa");
    stop();
    list.clear();
    assertEquals(seen, [[batches[0], ["a", "b", "c"]]]);
  });

  it("refuses one write of a batch, and leaves the earlier ones", () => {
    const list = new ObservableList(), replica = replicate(list);
    list.beforeChange(() => list.size === 1 && refuse());
    assertThrows(() => list.batch(() => (list.push(1), list.push(2))), RangeError, "refused");
    assertEquals([replica.items, list.toArray()], [[1], [1]]);
  });

  it("leaves a wrapped map alone", () => {
    const map = new Map([["a", 1]]), dictionary = ObservableDictionary.wrap(map);
    dictionary.beforeChange(refuse);
    const writes = {
      set: ["a", 2],
      setAll: [[["b", 2]]],
      delete: ["a"],
      clear: [],
      replaceAll: [[]],
    };
    for (const [name, args] of Object.entries(writes)) {
      assertThrows(() => dictionary[name](...args), RangeError, "refused");
    }
    assertEquals([[...map], [...dictionary]], [[["a", 1]], [["a", 1]]]);
  });

  it("takes back a property write, which no other collection then hears of", () => {
    const item = observableObject({ n: 1 });
    const { batches } = replicate(new ObservableList([item]));
    new ObservableList([item]).beforeChange(([change]) => change.item.n < 0 && refuse());
    assertThrows(() => item.n = -1, RangeError, "refused");
    assertEquals([item.n, batches], [1, []]);
  });

  it("refuses a listener that writes, is async or is no function", () => {
    const list = new ObservableList();
    const stop = list.beforeChange(() => list.push(2));
    assertThrows(() => list.push(1), InvalidOperationError, "beforeChange");
    stop();
    list.beforeChange(() => Promise.resolve());
    assertThrows(() => list.push(1), TypeError, "promise");
    assertThrows(() => list.beforeChange(), TypeError, "listener");
    assertEquals(list.size, 0);
  });
});
