import { codec, ConcurrentSortedDictionary, transact } from "@interlock/collections";
import { type ListChange, openChangeFeed } from "@interlock/collections/internal";
import { mapOperations, type Operations, type Random, scenario, thrown } from "../explorer/mod.ts";

type Dictionary = ConcurrentSortedDictionary<number, string>;
type Model = Map<number, string>;

/** Some are overwritten in place, and some must move. */
const VALUES = ["aaaaaa", "bbbbbb", "c", "d".repeat(40)];

/** As float64s these have one first word, so nodes take their heads from further on. */
const key = (random: Random) => 2 ** 30 + random.int(1, 24);
const value = (random: Random) => random.pick(VALUES);
const bounds = (random: Random) => {
  const from = key(random);
  return { from, to: from + random.int(1, 12), reverse: random.pick([false, true]) };
};

/** Nodes of four slots, in up to three levels, so that they split and merge within a few calls. */
function create(random: Random): Dictionary {
  const options = { key: codec.float64, value: codec.string, maxBytes: 5000 };
  const dictionary = new ConcurrentSortedDictionary(options);
  for (let i = random.pick([0, 1, 4, 13, 30]); i > 0; i--) {
    dictionary.set(key(random), value(random));
  }
  for (let i = random.pick([0, 15]); i > 0; i--) dictionary.delete(key(random));
  return dictionary;
}

function within(map: Model, { from = 0, to = Infinity, reverse = false } = {}): [number, string][] {
  return [...map].filter(([key]) => key >= from && key < to)
    .sort(([a], [b]) => reverse ? b - a : a - b);
}

function remove(map: Model, entries: [number, string][]): [number, string][] {
  return entries.filter(([key]) => map.delete(key));
}

const operations: Operations<Dictionary, Model> = {
  ...mapOperations({ key, value }),
  range: { weight: 2, argument: bounds, run: (it, bounds) => it.range(bounds), model: within },
  last: { run: (it) => it.last(), model: (map) => within(map).at(-1) },
  tryRemoveFirst: {
    weight: 2,
    run: (it) => it.tryRemoveFirst(),
    model: (map) => remove(map, within(map).slice(0, 1))[0],
  },
  deleteRange: {
    weight: 2,
    argument: bounds,
    run: (it, bounds) => it.deleteRange(bounds),
    model: (map, bounds) => remove(map, within(map, bounds)).length,
  },
  addOrUpdate: {
    argument: key,
    run: (it, key) => it.addOrUpdate(key, "new", (old) => `${old}+`),
    model: (map, key) => map.set(key, map.has(key) ? `${map.get(key)}+` : "new").get(key),
  },
  follow: {
    weight: 2,
    run(it, _, { local }) {
      local.feed ??= openChangeFeed(it);
      local.copy ??= [];
      for (const change of local.feed.poll() as ListChange<unknown>[]) {
        local.copy.splice(change.index, change.removed, ...change.items);
      }
      return [...local.copy];
    },
    model: (map) => within(map),
  },
};

export const entries = scenario<Dictionary, Model>({
  create,
  initial: (it) => new Map(it),
  operations,
  last: ["set", "range", "toArray", "size"],
  kill: true,
});

/** Readers that keep meeting a writer take priority, and may die with it. */
export const busyWriter = scenario<Dictionary, Model>({
  ...entries,
  program: () => [
    ["set", "set", "delete", "set", "deleteRange", "set", "set"],
    ["follow", "follow", "follow"],
    ["toArray", "get"],
  ],
});

export const transactions = scenario<Dictionary, Model>({
  ...entries,
  operations: {
    ...operations,
    replaceRange: {
      weight: 10,
      argument: (random) => ({ ...bounds(random), fails: random.pick([false, true]) }),
      run: (it, { fails, ...bounds }) =>
        transact([it], () => {
          it.deleteRange(bounds);
          for (let i = 0; i < 3; i++) it.set(bounds.to + i, "moved");
          if (fails) throw new URIError();
        }),
      model(map, { fails, ...bounds }) {
        if (fails) return thrown("URIError");
        remove(map, within(map, bounds));
        for (let i = 0; i < 3; i++) map.set(bounds.to + i, "moved");
      },
    },
  },
  calls: [1, 3],
  kill: "mayAbandon",
});
