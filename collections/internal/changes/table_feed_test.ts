import { assert, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { codec, ConcurrentDictionary } from "../../mod.ts";
import { Stripe } from "../table/stripe.ts";
import { TableAccess } from "../table/table_access.ts";
import { openChangeFeed } from "./change_feed.ts";

const pairs = (length, value) => Array.from({ length }, (_, key) => [key, value]);
const sorted = (entries) => [...entries].sort(([a], [b]) => a - b).join(" ");

function replicaOf(dictionary) {
  const feed = openChangeFeed(dictionary), entries = new Map();
  function poll() {
    const changes = feed.poll();
    for (const { key, value } of changes) {
      if (value === undefined) assert(entries.delete(key));
      else entries.set(key, value);
    }
    return changes.length;
  }
  return { entries, poll };
}

/** Runs `fn` while calls of some methods go through `wrappers`, which get the call to make. */
function intercepting(prototype, wrappers, fn) {
  const originals = {};
  for (const [name, wrapper] of Object.entries(wrappers)) {
    const original = originals[name] = prototype[name];
    prototype[name] = function (...args) {
      return wrapper((...given) => original.apply(this, given), args);
    };
  }
  try {
    return fn();
  } finally {
    Object.assign(prototype, originals);
  }
}

/** Runs `fn`, and calls `onVisit` for each entry that it reads from a stripe. */
function countingVisits(onVisit, fn) {
  const counted = (call, args) =>
    call(...args.slice(0, -1), (...visited) => {
      onVisit();
      args.at(-1)(...visited);
    });
  return intercepting(Stripe.prototype, { forEach: counted, forEachMatching: counted }, fn);
}

describe("the feed of a table", () => {
  it("reads about as many entries as have changed, however often they were written", () => {
    const dictionary = new ConcurrentDictionary({ key: codec.int32, value: codec.int32 });
    dictionary.setAll(pairs(20_000, 0));
    const replica = replicaOf(dictionary);
    replica.poll();
    for (let i = 1; i <= 200_000; i++) dictionary.set(i % 100, i);
    let visits = 0;
    assertEquals(countingVisits(() => visits++, replica.poll), 100);
    assert(visits >= 100 && visits < 200, `${visits} entries were read`);
  });

  it("reads a small part of a large table with all stripes held", () => {
    const dictionary = new ConcurrentDictionary({ key: codec.int32, value: codec.int32 });
    dictionary.setAll(pairs(50_000, 0));
    const replica = replicaOf(dictionary);
    let visits = 0, most = 0;
    function withAll(call, args) {
      visits = 0;
      const result = call(...args);
      most = Math.max(most, visits);
      return result;
    }
    intercepting(TableAccess.prototype, { withAll }, () => {
      assertEquals(countingVisits(() => visits++, replica.poll), 50_000);
    });
    assert(most > 0 && most < 12_000, `${most} entries were read in one hold`);
  });

  it("ends at one moment, whatever is written between its holds", async () => {
    const write = fc.tuple(fc.nat(60), fc.nat(20));
    const writes = fc.array(fc.array(write, { maxLength: 30, size: "max" }), { minLength: 1 });
    const property = fc.property(writes, fc.constantFrom(2 ** 21, 2 ** 30), (steps, maxBytes) => {
      // Values so large that a few of them use up what may be copied with all stripes held.
      const valueOf = (n) => String(n).repeat(8000 / String(n).length);
      const dictionary = new ConcurrentDictionary({ maxBytes });
      dictionary.setAll(pairs(60, valueOf(1)));
      const replica = replicaOf(dictionary);
      let step = 0, isWriting = false;
      function writeFirst(call, args) {
        if (isWriting) return call(...args);
        isWriting = true;
        for (const [key, n] of steps[step++ % steps.length]) {
          if (key === 0 && n < 5) dictionary.clear();
          else if (n < 5) dictionary.delete(key);
          else dictionary.set(key, valueOf(n));
        }
        isWriting = false;
        return call(...args);
      }
      for (let polls = 0; polls < 2; polls++) {
        const wrappers = { withAll: writeFirst, withStripe: writeFirst };
        intercepting(TableAccess.prototype, wrappers, replica.poll);
        assert(sorted(replica.entries) === sorted(dictionary));
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });

  it("serves feeds that poll at different rates, also where keys share buckets", async () => {
    const step = fc.tuple(fc.nat(300), fc.nat(3), fc.nat(40));
    const steps = fc.array(step, { maxLength: 600, size: "max" });
    const property = fc.property(steps, fc.constantFrom(2 ** 14, 2 ** 17), (steps, maxBytes) => {
      const options = { key: codec.int32, value: codec.int32, maxBytes };
      const dictionary = new ConcurrentDictionary(options);
      const replicas = [replicaOf(dictionary), replicaOf(dictionary)];
      for (const [key, value, turn] of steps) {
        if (value === 0) dictionary.delete(key);
        else dictionary.set(key, value);
        if (turn > 4) continue;
        const replica = replicas[Math.min(turn, 1)];
        replica.poll();
        assertEquals(sorted(replica.entries), sorted(dictionary));
      }
    });
    await fc.assert(property, { seed: 2, numRuns: 30 });
  });
});
