import { ConcurrentCache } from "@interlock/collections";
import { type Computing, computingMapOperations } from "../explorer/computing.ts";
import { type Random, scenario, sorted, type Step, uniqueText } from "../explorer/mod.ts";

type Cache = ConcurrentCache<number, string>;

interface Model {
  entries: Map<number, string>;
  /** The latest write. */
  last?: { key: number; thread: number };
}

const MOST = 2;
const create = (): Cache => new ConcurrentCache({ maxEntries: MOST, maxBytes: 2048 });
const key = (random: Random) => random.int(1, 4);

/** A write evicts after it has stored, and spares its own key. Only `get` and `has` see the gap. */
const evict: Step<Model> = ({ entries, last }, _, { choose, isDead }) => {
  if (entries.size <= MOST) return;
  const keys = [...entries.keys()].filter((key) => key !== last!.key || isDead(last!.thread));
  entries.delete(keys[choose(keys.length)]);
};

function afterEviction(step: Step<Model>): Step<Model> {
  return (...args) => (evict(...args), step(...args));
}

export const eviction = scenario<Cache, Model>({
  create: () => create().set(1, "one").set(2, "two"),
  initial: (it) => ({ entries: new Map(it) }),
  operations: {
    set: {
      weight: 4,
      argument: (random) => [key(random), uniqueText(random)],
      run: (it, [key, value]) => void it.set(key, value),
      model: [
        afterEviction((model, [key, value], { thread }) => {
          model.entries.set(key, value);
          model.last = { key, thread };
        }),
        evict,
      ],
    },
    get: {
      weight: 3,
      argument: key,
      run: (it, key) => it.get(key),
      model: ({ entries }, key) => entries.get(key),
    },
    delete: {
      argument: key,
      run: (it, key) => it.delete(key),
      model: afterEviction(({ entries }, key) => entries.delete(key)),
    },
    size: { run: (it) => it.size, model: afterEviction(({ entries }) => entries.size) },
    toArray: {
      run: (it) => sorted(it.toArray()),
      model: afterEviction(({ entries }) => sorted(entries)),
    },
  },
  calls: [1, 3],
  last: ["size", "toArray"],
  kill: true,
});

export const getOrCompute = scenario<Cache, Computing>({
  create,
  initial: () => new Map(),
  operations: {
    ...computingMapOperations,
    expire: {
      weight: 2,
      run: (it) => void it.set(1, "stale", { ttl: 0 }),
      model: (map) => void map.delete(1),
    },
    size: {
      run: (it) => it.size,
      model: (map) => [...map.values()].filter((each) => typeof each === "string").length,
    },
  },
  calls: [1, 3],
  last: ["getOrComputeSync", "size"],
  kill: true,
});
