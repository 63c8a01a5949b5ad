import { ConcurrentCache } from "@interlock/collections";
import { AtomicInt32 } from "@interlock/sync";
import {
  computeOperations,
  type Computing,
  computingMapOperations,
  type Factory,
  visible,
} from "../explorer/computing.ts";
import {
  BLOCKED,
  type Random,
  scenario,
  sorted,
  type Step,
  thrown,
  uniqueText,
} from "../explorer/mod.ts";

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

export const counting = scenario<ConcurrentCache<number, number>, { value?: number }>({
  create: () => new ConcurrentCache({ maxEntries: MOST, maxBytes: 2048 }),
  initial: () => ({}),
  operations: {
    increment: {
      weight: 3,
      run: (it) => it.increment(1),
      model: (model) => model.value = (model.value ?? 0) + 1,
    },
    tryAdd: {
      weight: 2,
      run: (it) => it.tryAdd(1, 100),
      model: (model) => model.value === undefined && (model.value = 100) > 0,
    },
    expire: {
      run: (it) => void it.set(1, -100, { ttl: 0 }),
      model: (model) => void delete model.value,
    },
    get: { run: (it) => it.get(1), model: ({ value }) => value },
  },
  calls: [1, 3],
  last: ["increment"],
  kill: true,
});

interface Refreshing {
  value?: string;
  isStale?: boolean;
  claim?: { call: number; thread: number };
  /** The stale value that each refreshing call found. */
  found: Record<number, string | undefined>;
}

const overwrite = (value: string | undefined, isStale: boolean): Step<Refreshing> => (model) =>
  void Object.assign(model, { value, isStale, claim: undefined });

/** The promise form's refresh ends after its call, which a model cannot say. It shares these steps. */
export const refresh = scenario<Cache, Refreshing>({
  create: () =>
    new ConcurrentCache<number, string>({ maxEntries: MOST, maxBytes: 2048, staleFor: Infinity })
      .set(1, "old", { ttl: 0 }),
  initial: () => ({ value: "old", isStale: true, found: {} }),
  operations: {
    getOrComputeSync: {
      weight: 6,
      argument: (random) => ({ value: random.pick([uniqueText(random), undefined]) }),
      run: (it, { value }: Factory) =>
        it.getOrComputeSync(1, () => (Atomics.pause(), value ?? decodeURI("%")), {
          onRefreshError(error) {
            if (!(error instanceof URIError)) throw error;
          },
        }),
      model: [
        (model, _, { call, thread, isDead }) => {
          const { value, isStale, claim } = model;
          if (value !== undefined && !isStale) return value;
          if (claim !== undefined && !isDead(claim.thread)) return value ?? BLOCKED;
          model.claim = { call, thread };
          model.found[call] = value;
        },
        (model, { value }: Factory, { call, isCutShort, choose }) => {
          if (model.claim?.call === call) {
            if (isCutShort && choose(2)) value = undefined;
            Object.assign(model, { claim: undefined }, value && { value, isStale: false });
          }
          return value ?? model.found[call] ?? thrown("URIError");
        },
      ],
    },
    expire: {
      weight: 2,
      run: (it) => void it.set(1, "stale", { ttl: 0 }),
      model: overwrite("stale", true),
    },
    set: { run: (it) => void it.set(1, "set"), model: overwrite("set", false) },
    delete: { run: (it) => void it.delete(1), model: overwrite(undefined, false) },
    get: { run: (it) => it.get(1), model: ({ value, isStale }) => isStale ? undefined : value },
    size: { run: (it) => it.size, model: ({ value, isStale }) => Number(!!value && !isStale) },
  },
  calls: [1, 3],
  last: ["getOrComputeSync", "size"],
  kill: true,
});

/** Any value may have been evicted. A claim goes only with a death. */
function afterLosses(step: Step<Computing>): Step<Computing> {
  return (map, argument, context) => {
    const mayLoseClaims = context.hasThrown || [1, 2, 3].some(context.isDead);
    for (const [key, found] of map) {
      const mayGo = typeof found === "string" || mayLoseClaims;
      if (mayGo && context.choose(2)) map.delete(key);
    }
    return step(map, argument, context);
  };
}

const [claim, store] = computingMapOperations.getOrCompute.model as Step<Computing>[];

/** The first claim lands in the middle of the memory, so a large value has to move it. */
export const bytes = scenario<Cache, Computing>({
  create: () =>
    new ConcurrentCache<number, string>({ maxEntries: 9, maxBytes: 1280, whenFull: "evict" })
      .set(7, "x".repeat(260)),
  initial: () => new Map(),
  operations: {
    ...computeOperations("getOrCompute", {
      keys: 2,
      model: [afterLosses(claim), afterLosses(store)],
    }),
    setLarge: {
      weight: 6,
      argument: (random) => random.int(7, 9),
      run: (it, key) => void it.set(key, "x".repeat(400)),
      // A thread that is killed or throws may leave a block behind that no one can free.
      model: (_map, _key, { isDead, hasThrown, choose }) =>
        (hasThrown || [1, 2, 3].some(isDead)) && choose(2) ? thrown("CapacityError") : undefined,
    },
    get: { run: (it) => it.get(1), model: afterLosses((map) => visible(map, 1)) },
    isCounted: { weight: 0, run: (it) => it.size === it.toArray().length, model: () => true },
  },
  calls: [1, 2],
  last: ["setLarge", "isCounted", "getOrComputeSync"],
  kill: true,
});

/** To a model, a lost claim looks like an evicted value. So here the factories look for each other. */
export const movedClaim = scenario<{ cache: Cache; running: AtomicInt32 }>({
  create: (random) => ({ cache: bytes.create(random), running: new AtomicInt32() }),
  operations: {
    compute: {
      run: ({ cache, running }) =>
        cache.getOrComputeSync(1, () => {
          const isAlone = running.increment() === 1;
          for (let step = 0; step < 100; step++) Atomics.pause();
          running.decrement();
          return isAlone ? "alone" : "beside another";
        }),
      model: () => "alone",
    },
    setLarge: { run: ({ cache }) => void cache.set(9, "x".repeat(400)) },
  },
  program: () => [["compute"], ["setLarge", "compute"]],
});
