import { codec, ConcurrentDictionary, transact } from "@interlock/collections";
import { type Computing, computingMapOperations } from "../explorer/computing.ts";
import {
  mapOperations,
  type Operations,
  type Random,
  scenario,
  sorted,
  thrown,
} from "../explorer/mod.ts";

type Dictionary = ConcurrentDictionary<number, string>;
type Model = Map<number, string>;

/** Few, so that comparisons succeed; some are overwritten in place, and some must move. */
const VALUES = ["aaaaaa", "bbbbbb", "c", "d".repeat(40), "e".repeat(40)];
/** Keys that only a bulk change touches. */
const STABLE = [101, 102];

const key = (random: Random) => random.int(1, 3);
const value = (random: Random) => random.pick(VALUES);
const entry = (random: Random) => [key(random), value(random)] as const;

/** One or two stripes, which grow at their fourth entry. */
function create(random: Random): Dictionary {
  const maxBytes = random.pick([4096, 10_000]);
  const dictionary = new ConcurrentDictionary({ key: codec.int32, value: codec.string, maxBytes });
  for (const stable of STABLE) dictionary.set(stable, value(random));
  for (let i = random.int(0, 2); i > 0; i--) dictionary.set(...entry(random));
  return dictionary;
}

const { clear, ...likeMap } = mapOperations({ key, value });
const lengthen = (old: string) => `${old}+`;

const conditional: Operations<Dictionary, Model> = {
  tryAdd: {
    argument: entry,
    run: (it, [key, value]) => it.tryAdd(key, value),
    model: (map, [key, value]) => !map.has(key) && map.set(key, value).has(key),
  },
  tryUpdate: {
    argument: (random) => [...entry(random), value(random)],
    run: (it, [key, from, to]) => it.tryUpdate(key, { from, to }),
    model: (map, [key, from, to]) => map.get(key) === from && map.set(key, to).has(key),
  },
  tryRemoveIf: {
    argument: entry,
    run: (it, [key, value]) => it.tryRemoveIf(key, value),
    model: (map, [key, value]) => map.get(key) === value && map.delete(key),
  },
  tryRemove: {
    argument: key,
    run: (it, key) => it.tryRemove(key),
    model: (map, key) => [map.get(key), map.delete(key)][0],
  },
  getOrAdd: {
    argument: entry,
    run: (it, [key, value]) => it.getOrAdd(key, () => value),
    model: (map, [key, value]) => map.set(key, map.get(key) ?? value).get(key),
  },
  addOrUpdate: {
    weight: 2,
    argument: entry,
    run: (it, [key, value]) => it.addOrUpdate(key, value, lengthen),
    model: (map, [key, value]) =>
      map.set(key, map.has(key) ? lengthen(map.get(key)!) : value).get(key),
  },
};

export const entries = scenario<Dictionary, Model>({
  create,
  initial: (it) => new Map(it),
  operations: {
    ...likeMap,
    ...conditional,
    stableKeys: {
      run: (it) => sorted(it.keys()).filter((key) => STABLE.includes(key)),
      model: () => STABLE,
    },
  },
  last: ["set", "toArray", "size"],
  kill: true,
});

const pair = (random: Random) => [entry(random), entry(random)];
const setAll = (map: Model, entries: [number, string][]) =>
  entries.forEach((each) => map.set(...each));

export const bulk = scenario<Dictionary, Model>({
  ...entries,
  operations: {
    ...likeMap,
    clear,
    setAll: { weight: 2, argument: pair, run: (it, all) => it.setAll(all), model: setAll },
    replaceAll: {
      argument: pair,
      run: (it, all) => it.replaceAll(all),
      model: (map, all) => (map.clear(), setAll(map, all)),
    },
  },
  kill: "mayAbandon",
});

export const transactions = scenario({
  // Latches are taken in the order of ids, which a replay would not otherwise share.
  create: () =>
    [0, 1].map(() => new ConcurrentDictionary({ value: codec.int32, maxBytes: 2048 }).set("n", 10))
      .sort((a, b) => a.handle.id < b.handle.id ? -1 : 1),
  initial: () => [10, 10],
  operations: {
    move: {
      weight: 3,
      argument: (random) => ({ from: random.int(0, 1), fails: random.pick([false, false, true]) }),
      run: (all, { from, fails }) =>
        transact([all[from], all[1 - from]], () => {
          all[from].increment("n", -1);
          all[1 - from].set("n", all[1 - from].tryRemove("n")! + 1);
          if (fails) throw new URIError();
        }),
      model(counts, { from, fails }) {
        if (fails) return thrown("URIError");
        counts[from]--;
        counts[1 - from]++;
      },
    },
    increment: {
      weight: 2,
      argument: (random) => random.int(0, 1),
      run: (all, index) => all[index].increment("n"),
      model: (counts, index) => ++counts[index],
    },
    get: {
      weight: 3,
      argument: (random) => random.int(0, 1),
      run: (all, index) => all[index].get("n"),
      model: (counts, index) => counts[index],
    },
    both: { run: (all) => transact(all, () => all.map((it) => it.get("n"))), model: (all) => all },
  },
  last: ["both"],
  kill: "mayAbandon",
});

export const getOrCompute = scenario<Dictionary, Computing>({
  create: () => new ConcurrentDictionary({ maxBytes: 2048 }),
  initial: () => new Map(),
  operations: computingMapOperations,
  last: ["get", "getOrComputeSync"],
  kill: true,
});

const count = (random: Random) => random.int(1, 9);

/** Values of one word, which are overwritten beside readers, while other keys come and go. */
export const counters = scenario<ConcurrentDictionary<number, number>, Map<number, number>>({
  create: () =>
    new ConcurrentDictionary({ key: codec.int32, value: codec.int32, maxBytes: 2048 })
      .set(101, 0).set(1, 0),
  initial: (it) => new Map(it),
  operations: {
    ...mapOperations({ key, value: count }),
    increment: {
      weight: 2,
      argument: key,
      run: (it, key) => it.increment(key),
      model: (map, key) => map.set(key, (map.get(key) ?? 0) + 1).get(key),
    },
    incrementTwo: {
      run: (it) => transact([it], () => [it.increment(1), it.increment(2)]),
      model: (map) => [1, 2].map((key) => map.set(key, (map.get(key) ?? 0) + 1).get(key)),
    },
  },
  last: ["get", "toArray"],
  kill: "mayAbandon",
});

/** Enough for a stripe to grow, at its fourth entry, and for a removal to move others. */
const anyKey = (random: Random) => random.int(1, 14);
const { clear: clearInline, ...likeInlineMap } = mapOperations({ key: anyKey, value: count });

/** Entries that lie in their slots, as they do from four stripes on. */
export const inline = scenario<ConcurrentDictionary<number, number>, Map<number, number>>({
  create(random) {
    const options = { key: codec.int32, value: codec.int32, maxBytes: 16_384 };
    const dictionary = new ConcurrentDictionary(options);
    for (let key = random.int(8, 12); key > 0; key--) dictionary.set(key, key * 100);
    return dictionary;
  },
  initial: (it) => new Map(it),
  operations: {
    ...likeInlineMap,
    get: { ...likeInlineMap.get, weight: 8 },
    delete: { ...likeInlineMap.delete, weight: 4 },
    increment: { ...counters.operations.increment, argument: anyKey },
  },
  calls: [3, 5],
  last: ["get", "toArray", "size"],
  kill: true,
});

export const inlineTransactions = scenario({
  ...inline,
  operations: {
    ...inline.operations,
    clear: clearInline,
    undone: {
      weight: 4,
      argument: (random) => [anyKey(random), anyKey(random), anyKey(random)],
      run: (it, [written, deleted, incremented]) =>
        transact([it], () => {
          it.set(written, -1).delete(deleted);
          it.increment(incremented);
          throw new URIError();
        }),
      model: () => thrown("URIError"),
    },
  },
  kill: "mayAbandon",
});

export const frozen = scenario<Dictionary, Model>({
  ...entries,
  create: () =>
    new ConcurrentDictionary({
      key: codec.int32,
      value: codec.string,
      maxBytes: 4096,
      frozen: true,
    }),
  operations: {
    ...bulk.operations,
    ...conditional,
    get: { ...likeMap.get, weight: 12 },
    undone: {
      argument: entry,
      run: (it, [key, value]) =>
        transact([it], () => {
          it.set(key, value).get(key);
          throw new URIError();
        }),
      model: () => thrown("URIError"),
    },
  },
  calls: [3, 5],
  last: ["get", "toArray"],
  kill: "mayAbandon",
});
