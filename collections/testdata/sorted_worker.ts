import { expose } from "@interlock/sync";
import { transact } from "../mod.ts";

expose({
  /** Moves the lowest entry above the highest, so the size stays as it is between transactions. */
  moveEntries(dictionary, { rounds, parity }) {
    for (let i = 0; i < rounds; i++) {
      transact([dictionary], () => {
        dictionary.tryRemoveFirst();
        const key = dictionary.last()[0] + parity;
        dictionary.set(key, `${key};`.repeat(key % 9));
      });
    }
  },

  countTornReads(dictionary, { rounds, size }) {
    const isWhole = ([key, value], i, all) =>
      (value === "start" || value === `${key};`.repeat(key % 9)) &&
      (i === 0 || all[i - 1][0] < key);
    let torn = 0;
    for (let i = 0; i < rounds; i++) {
      const entries = dictionary.range();
      if (entries.length !== size || !entries.every(isWhole)) torn++;
    }
    return torn;
  },

  takeAll(dictionary) {
    const keys = [];
    for (let entry; (entry = dictionary.tryRemoveFirst());) keys.push(entry[0]);
    return keys;
  },

  /** There are few ranks, so that many jobs are equal. */
  addJobs(jobs, thread, count) {
    for (let serial = 0; serial < count; serial++) {
      jobs.addSync({ rank: serial % 3, thread, serial });
    }
  },

  addNumbers(collection, first, count) {
    for (let i = 0; i < count; i++) collection.addSync(first + i);
  },

  consume: (jobs) => [...jobs.consumeSync()],
});
