import * as collections from "@interlock/collections";
import * as sync from "@interlock/sync";
import { recordProblems } from "./problems.ts";

const problems = recordProblems();
const classes = Object.values({ ...sync, ...collections }).filter((value) =>
  "from" in Object(value)
);

sync.expose({
  /** Calls a method of a shared object. */
  invoke: (target, method, ...args) => target[method](...args),

  /** Increments a plain counter under `mutex`. */
  count(mutex, counter, times) {
    for (let i = 0; i < times; i++) mutex.runSync(() => counter[0]++);
  },

  produce(items, count) {
    for (let i = 0; i < count; i++) items.addSync({ i, text: `item ${i} é` });
    items.completeAdding();
  },

  /** Takes each item from one collection and adds it to the other. */
  relay(from, to) {
    for (const item of from.consumeSync()) to.addSync(item);
    to.completeAdding();
  },

  problems: () => problems,

  /** Does what the content security policy forbids, and hides the error. */
  generateCode() {
    try {
      new Function("");
    } catch {
      // The violation is reported all the same.
    }
  },

  /** Moves money between two accounts, which always hold 100 together. */
  transfer(accounts, times) {
    for (let i = 0; i < times; i++) {
      collections.transact([accounts], () => {
        accounts.increment("a", -1);
        accounts.increment("b", 1);
      });
    }
  },
}, { classes });
