import { CancellationTokenSource } from "@interlock/sync";
import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import { ObservableDictionary, ObservableList, ObservableSet } from "./mod.ts";
import { replicate } from "./testdata/replica.ts";

const added = (index, ...items) => ({ type: "add", index, items });
const fail = (message) => () => {
  throw new Error(message);
};

describe("observe", () => {
  it("delivers a listener's writes after the current ones, in one order for all", () => {
    const list = new ObservableList();
    const log = [];
    list.observe(([{ items }]) => {
      if (items[0] === 1) (list.push(2), list.push(3));
      log.push(`a${items}`);
    });
    list.observe(([{ items }]) => log.push(`b${items}`));
    list.filtered(() => true).observe(([{ items }]) => log.push(`v${items}`));
    list.push(1);
    assertEquals(log.join(" "), "a1 b1 v1 a2 b2 v2 a3 b3 v3");
  });

  it("rethrows a listener's error from the write, after the others and later changes", () => {
    const list = new ObservableList();
    const stop = list.observe(() => {
      if (list.size === 1) list.push("second");
      else return;
      throw new Error("boom");
    });
    const replica = replicate(list);
    assertThrows(() => list.push("first"), Error, "boom");
    assertEquals(replica.items, ["first", "second"]);
    stop();
    list.push("third");
    replica.check();
  });

  it("loses none of several errors", () => {
    const list = new ObservableList();
    list.observe(fail("a"));
    list.observe(fail("b"));
    const { errors } = assertThrows(
      () => list.batch(() => (list.push(1), fail("c")())),
      AggregateError,
    );
    assertEquals(errors.map(({ message }) => message), ["c", "a", "b"]);
  });

  it("gives an observer that began in a batch or a listener only later changes", () => {
    const list = new ObservableList();
    let inBatch, inListener;
    const early = replicate(list);
    list.observe(() => {
      if (inListener) return;
      list.push(3);
      inListener = replicate(list);
      list.push(4);
    });
    list.batch(() => {
      list.push(1);
      inBatch = replicate(list);
      list.push(2);
    });
    assertEquals(early.batches[0], [added(0, 1), added(1, 2)]);
    assertEquals(inBatch.batches, [[added(1, 2)], [added(2, 3)], [added(3, 4)]]);
    assertEquals(inListener.batches, [[added(3, 4)]]);
  });

  it("stays right when a batch is observed, then not, then again", () => {
    const list = new ObservableList();
    const late = list.batch(() => {
      const first = replicate(list);
      list.push(1);
      first.stop();
      list.push(2);
      const second = replicate(list);
      list.push(3);
      return second;
    });
    assertEquals(late.batches, [[added(2, 3)]]);
  });

  it("stops by call, using, signal or token, even in the middle of a delivery", () => {
    const list = new ObservableList();
    const controller = new AbortController();
    const source = new CancellationTokenSource();
    source.cancel();
    list.observe(() => (stop(), controller.abort()));
    const stop = list.observe(fail("called"));
    list.observe(fail("aborted"), { signal: controller.signal });
    list.observe(fail("aborted before"), { signal: AbortSignal.abort() });
    list.observe(fail("cancelled"), { signal: source.token });
    {
      using _ = list.observe(fail("disposed"));
    }
    list.push(1);
    assertEquals(list.size, 1);
  });

  it("refuses bad arguments", () => {
    const list = new ObservableList();
    assertThrows(() => list.observe(1), TypeError, "listener");
    assertThrows(() => list.observe(() => {}, { signal: 1 }), TypeError, "signal");
    for (const view of ["filtered", "mapped", "sorted", "grouped", "sliced"]) {
      assertThrows(() => list[view](), TypeError);
    }
  });
});

describe("batch", () => {
  it("reports nested batches once, and gives the result", () => {
    const list = new ObservableList();
    const { batches } = replicate(list);
    assertEquals(
      list.batch(() => (list.batch(() => list.push(1)), list.push(2), batches.length)),
      0,
    );
    assertEquals(batches, [[added(0, 1), added(1, 2)]]);
  });

  it("reports what was done before it threw, and refuses a promise", () => {
    const list = new ObservableList();
    const replica = replicate(list);
    assertThrows(() => list.batch(() => (list.push(1), fail("boom")())), Error, "boom");
    assertEquals(replica.items, [1]);
    assertThrows(() => list.batch(() => Promise.resolve()), TypeError, "promise");
  });
});

describe("changes", () => {
  it("buffers from the moment of the call, and ends on break", async () => {
    const list = new ObservableList();
    const changes = list.changes();
    list.push(1);
    list.push(2);
    const seen = [];
    for await (const batch of changes) if (seen.push(batch) === 2) break;
    list.push(3);
    assertEquals(seen, [[added(0, 1)], [added(1, 2)]]);
    assert((await changes.next()).done);
  });

  it("serves waiting calls in order, and ends them when the view is disposed", async () => {
    const list = new ObservableList();
    const view = list.sliced(0);
    const changes = view.changes();
    const waiting = [changes.next(), changes.next()];
    list.batch(() => (list.push(1), view.dispose()));
    assertEquals((await Promise.all(waiting)).map(({ value }) => value), [
      [added(0, 1)],
      undefined,
    ]);
    assert((await view.changes().next()).done);
  });

  it("throws the signal's reason", async () => {
    const controller = new AbortController();
    const next = new ObservableList().changes({ signal: controller.signal }).next();
    controller.abort(new Error("enough"));
    await assertRejects(() => next, Error, "enough");
  });
});

describe("reading", () => {
  it("keeps one frozen snapshot until something changes", () => {
    const list = new ObservableList([1]);
    const { getSnapshot } = list;
    const first = getSnapshot();
    list.set(0, 1);
    assertStrictEquals(getSnapshot(), first);
    list.refresh(0);
    assert(getSnapshot() !== first && Object.isFrozen(first));
  });

  it("indexes as an array does", () => {
    const items = ["a", "b", "c"];
    for (const index of [0, 2, 3, -1, -3, -4, 1.5, NaN, Infinity]) {
      assertEquals(new ObservableList(items).at(index), items.at(index));
    }
  });

  it("shows its contents in console.log", () => {
    assertEquals(inspect(new ObservableList([1])), "ObservableList(1) [ 1 ]");
    assertEquals(inspect(new ObservableSet([1]).sliced(0)), "SlicedView(1) [ 1 ]");
    assertEquals(inspect(new ObservableDictionary([[1, 2]])), "ObservableDictionary(1) { 1 => 2 }");
  });
});
