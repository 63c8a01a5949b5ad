import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { delay } from "@std/async/delay";
import { describe, it } from "@std/testing/bdd";
import {
  ObservableDictionary,
  ObservableList,
  observableObject,
  observeProperties,
} from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

describe("observableObject", () => {
  it("reports writes, additions and deletions that change something", () => {
    const point = observableObject({
      x: 1,
      set both(value) {
        this.x = this.y = value;
      },
    });
    const seen = [];
    const stop = observeProperties(point, (change) => seen.push(Object.values(change)));
    point.x = 1;
    point.both = 2;
    delete point.y;
    delete point.y;
    stop();
    point.x = 3;
    assertEquals(seen, [["y", 2, undefined], ["x", 2, 1], ["y", undefined, 2]]);
  });

  it("refreshes each place that holds it, until it is removed", () => {
    const item = observableObject({ n: 0 });
    const [list, dictionary] = [
      new ObservableList([item, 1, item]),
      new ObservableDictionary([["k", item]]),
    ];
    const [inList, inDictionary] = [replicate(list), replicate(dictionary)];
    item.n++;
    assertEquals(inList.batches, [[0, 2].map((index) => ({ type: "refresh", index, item }))]);
    assertEquals(inDictionary.batches, [[{ type: "refresh", index: 0, item: ["k", item] }]]);
    list.clear();
    dictionary.set("k", 0);
    item.n++;
    assertEquals([inList.batches.length, inDictionary.batches.length], [2, 2]);
  });

  it("updates every view before any listener runs, and survives one that throws", () => {
    const item = observableObject({ n: 0 });
    const [first, second] = [0, 1].map(() => new ObservableList([item]).mapped(({ n }) => n));
    first.observe(() => {
      throw new Error(`saw ${second.at(0)}`);
    });
    const replica = replicate(second);
    assertThrows(() => item.n = 5, Error, "saw 5");
    assertEquals(replica.items, [5]);
  });

  it("keeps no collection alive", async () => {
    const item = observableObject({ n: 0 });
    const neighbour = (() => new WeakRef(new ObservableList([item, {}]).at(1)))();
    await delay(0);
    globalThis.gc();
    assert(neighbour.deref() === undefined);
    item.n++;
  });

  it("gives one proxy for one object, and refuses what it cannot watch", () => {
    const target = {};
    assertStrictEquals(observableObject(observableObject(target)), observableObject(target));
    for (const bad of [1, null, new Map(), new Date(), []]) {
      assertThrows(() => observableObject(bad), TypeError, "Cannot observe");
    }
    assertThrows(() => observeProperties(target, () => {}), TypeError, "observableObject");
  });
});
