import { DefaultMap, getOrAdd, SortedList } from "@interlock/collections/maps";
import { compare, type Contender, randomIntegers } from "../harness/mod.ts";

interface Tally {
  count: number;
}

const MASK = 2 ** 16 - 1;
const words = Array.from({ length: 10_000 }, (_, i) => `word${i}`);
const text = Array.from(randomIntegers(MASK + 1, words.length), (i) => words[i]);

function total(tallies: Map<string, Tally>): number {
  return [...tallies.values()].reduce((sum, tally) => sum + tally.count, 0);
}

function byHand(count: number): number {
  const tallies = new Map<string, Tally>();
  for (let i = 0; i < count; i++) {
    const word = text[i & MASK];
    let tally = tallies.get(word);
    if (tally === undefined) tallies.set(word, tally = { count: 0 });
    tally.count++;
  }
  return total(tallies);
}

function withGetOrAdd(count: number): number {
  const tallies = new Map<string, Tally>();
  for (let i = 0; i < count; i++) getOrAdd(tallies, text[i & MASK], () => ({ count: 0 })).count++;
  return total(tallies);
}

function withDefaultMap(count: number): number {
  const tallies = new DefaultMap<string, Tally>(() => ({ count: 0 }));
  for (let i = 0; i < count; i++) tallies.get(text[i & MASK]).count++;
  return total(tallies);
}

/** Adds random items in batches, and removes each batch untimed, so that the size holds. */
function adding(size: number): Contender {
  const list = new SortedList<number>((a, b) => a - b, randomIntegers(size, 2 ** 30));
  let seed = 1;
  return {
    name: `at ${size.toLocaleString("en")} items`,
    async run(count, timer) {
      let added = 0;
      for (let done = 0; done < count; done += 1000) {
        const batch = randomIntegers(1000, 2 ** 30, ++seed);
        await timer.time(() => batch.forEach((item) => list.add(item)));
        for (const item of batch) added += Number(list.delete(item));
      }
      return added;
    },
  };
}

function reading(size: number): Contender {
  const shuffled = Array.from({ length: size }, (_, i) => i * 7919 % size);
  const list = new SortedList<number>((a, b) => a - b, shuffled);
  const indices = randomIntegers(MASK + 1, size);
  return {
    name: `at ${size.toLocaleString("en")} items`,
    run(count) {
      let right = 0;
      for (let i = 0; i < count; i++) if (list.at(indices[i & MASK]) === indices[i & MASK]) right++;
      return right;
    },
  };
}

export default [
  ...Object.entries({ getOrAdd: withGetOrAdd, DefaultMap: withDefaultMap }).map(([name, run]) =>
    compare(`${name}, 10,000 string keys`, {
      expected: (count) => count,
      setup: () => [{ name, run }, { name: "hand-written Map code", run: byHand, target: 1 / 1.3 }],
    })
  ),
  ...Object.entries({ add: adding, at: reading }).map(([method, contender]) =>
    compare(`SortedList.${method}`, {
      expected: (count) => count,
      step: 1000,
      setup: () => [contender(1_000_000), { ...contender(100_000), target: 1 / 3 }],
    })
  ),
];
