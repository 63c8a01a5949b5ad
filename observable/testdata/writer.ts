import { transact } from "@interlock/collections";
import { expose } from "@interlock/sync";

export const api = expose({
  /** Writes and deletes keys or items below `range`, starting when `started` is signalled. */
  churn(shared, { started, range, times, seed }) {
    started.signal();
    for (let i = 0; i < times; i++) {
      seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
      const key = (seed >>> 8) % range;
      if (seed >>> 30 === 0) shared.delete(key);
      else if (shared.add) shared.add(key);
      else shared.set(key, i);
    }
  },

  /** Moves one unit at a time between accounts, until `done` is set. Their total never changes. */
  transfer(accounts, count, done) {
    for (let i = 0; !done.isSet; i++) {
      transact([accounts], () => {
        accounts.increment(i % count, -1);
        accounts.increment((i * 7 + 1) % count, 1);
      });
    }
  },

  /** Adds a pair of equal items and drops the first pair, as one step, until `done` is set. */
  rotate(list, done) {
    for (let i = 0; !done.isSet; i++) {
      transact([list], () => {
        list.push(i);
        list.removeAt(0);
        list.push(i);
        list.removeAt(0);
      });
    }
  },
});
