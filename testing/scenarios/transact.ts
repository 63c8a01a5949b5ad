// Transactions over a set and a multimap. Those over dictionaries are in dictionary.ts.

import { ConcurrentMultiMap, ConcurrentSet, transact } from "@interlock/collections";
import { type Random, scenario, sorted, thrown } from "../explorer/mod.ts";

/** Each item is either free, or one of the values of the one key. */
interface Subject {
  free: ConcurrentSet<number>;
  taken: ConcurrentMultiMap<string, number>;
}

const ITEMS = [1, 2, 3];
const item = (random: Random) => random.pick(ITEMS);

/** A transaction whose list is in either order, and which may fail once it has made its changes. */
function transaction(
  change: (subject: Subject, item: number) => unknown,
  model: (taken: Set<number>, item: number) => unknown,
) {
  type How = { item: number; isReversed: boolean; fails: boolean };
  return {
    weight: 2,
    argument: (random: Random): How => ({
      item: item(random),
      isReversed: random.pick([false, true]),
      fails: random.pick([false, false, true]),
    }),
    run: (it: Subject, { item, isReversed, fails }: How) =>
      transact(isReversed ? [it.taken, it.free] : [it.free, it.taken], () => {
        change(it, item);
        if (fails) throw new URIError();
      }),
    model: (taken: Set<number>, { item, fails }: How) =>
      fails ? thrown("URIError") : void model(taken, item),
  };
}

export default scenario<Subject, Set<number>>({
  create() {
    const options = { maxBytes: 2048 };
    // Latches are taken in the order of ids, and a replay must meet the same order.
    for (;;) {
      const free = new ConcurrentSet<number>(options).add(2).add(3);
      const taken = new ConcurrentMultiMap<string, number>(options);
      taken.add("key", 1);
      if (free.handle.id < taken.handle.id) return { free, taken };
    }
  },
  initial: () => new Set([1]),
  operations: {
    take: transaction(
      ({ free, taken }, item) => free.delete(item) && taken.add("key", item),
      (taken, item) => taken.add(item),
    ),
    release: transaction(
      ({ free, taken }, item) => taken.delete("key", item) && free.add(item),
      (taken, item) => taken.delete(item),
    ),
    giveAllBack: transaction(
      (
        { free, taken },
      ) => (taken.get("key").forEach((each) => free.add(each)), taken.deleteKey("key")),
      (taken) => taken.clear(),
    ),
    taken: {
      weight: 2,
      run: ({ taken }) => sorted(taken.get("key")),
      model: (taken) => sorted(taken),
    },
    isFree: {
      weight: 2,
      argument: item,
      run: ({ free }, item) => free.has(item),
      model: (taken, item) => !taken.has(item),
    },
  },
  calls: [1, 3],
  last: ["taken", "isFree"],
  kill: "mayAbandon",
});
