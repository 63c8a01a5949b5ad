import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { nextTurn } from "@interlock/sync/internal";
import { BlockingCollection } from "./mod.ts";

function filled(count) {
  const items = new BlockingCollection();
  items.addRangeSync(Array(count).keys());
  return items;
}

function work(milliseconds) {
  for (const end = performance.now() + milliseconds; performance.now() < end;);
}

describe("a loop over a backlog", () => {
  it("has handled every item that it removed by the time a timer runs", async () => {
    const items = filled(1000);
    let handled = 0, accountedFor;
    setTimeout(() => accountedFor = handled + items.size);
    items.completeAdding();
    for await (const _ of items) {
      if (accountedFor !== undefined) break;
      handled++;
      work(1);
    }
    assertEquals(accountedFor, 1000);
  });
});

describe("a run of takes with a signal, while the event loop is due a turn", () => {
  const takes = {
    take: (items, signal) => items.take(signal),
    takeBatch: (items, signal) => items.takeBatch(1, signal),
    takeFromAny: (items, signal) => BlockingCollection.takeFromAny([items], signal),
  };
  for (const [name, take] of Object.entries(takes)) {
    it(`loses no item to a timer that wins a race with ${name}, and aborts it`, async () => {
      const [items, controller] = [filled(1000), new AbortController()];
      const stop = new Promise((resolve) => setTimeout(resolve, 0, "stop"));
      let taken = 0;
      for (; await Promise.race([take(items, controller.signal), stop]) !== "stop"; taken++) {
        work(1);
      }
      controller.abort();
      await nextTurn();
      assert(taken < 1000);
      assertEquals(items.size, 1000 - taken);
    });
  }

  it("takes the first item at once, and keeps the order of the calls", async () => {
    const [items, { signal }, settled] = [filled(4), new AbortController(), []];
    await nextTurn();
    nextTurn();
    const taking = [items.take(signal)];
    assertEquals(items.size, 3);
    taking.push(items.take(signal), items.take(), items.take(signal));
    for (const each of taking) each.then((item) => settled.push(item));
    assertEquals(await Promise.all(taking), [0, 1, 2, 3]);
    assertEquals(settled, [0, 1, 2, 3]);
  });
});
