// Holds a collection's internal lock for as long as a test wants.

import { transact } from "@interlock/collections";
import { expose, shareable } from "@interlock/sync";

/** Sets word 0, and blocks until word 1 is set. */
function stall(flags) {
  Atomics.store(flags, 0, 1);
  Atomics.wait(flags, 1, 0);
}

/** A store of one repeated number, which stalls in `toArray`. Word 2 is its size. */
export class StallingStore {
  constructor(readonly words) {}

  get size() {
    return this.words[2];
  }

  tryAdd() {
    return ++this.words[2] > 0;
  }

  tryAddRange(items) {
    return (this.words[2] += [...items].length) > 0;
  }

  tryTake() {
    return this.size > 0 ? (this.words[2]--, 7) : undefined;
  }

  toArray() {
    stall(this.words);
    return [];
  }
}

shareable(StallingStore, {
  name: "StallingStore",
  pack: (store) => store.words,
  unpack: (words) => new StallingStore(words),
});

export const api = expose({
  toArray: (collection) => collection.toArray(),
  transact: (dictionary, flags) =>
    transact([dictionary], () => {
      dictionary.set("written", 2);
      stall(flags);
    }),
  dieInTransaction: (dictionary, flags) =>
    transact([dictionary], () => {
      dictionary.set("written", 2);
      stall(flags);
      Deno.exit();
    }),
});
