import {
  codec,
  ConcurrentCache,
  ConcurrentDictionary,
  ConcurrentMultiMap,
  ConcurrentSet,
  Lazy,
  SharedValue,
  transact,
  WriteOnce,
} from "@interlock/collections";
import { MultiMap } from "@interlock/collections/maps";
import { randomIntegers } from "../harness/random.ts";
import { workload } from "../owner_thread.ts";

const KEYS = 10_000;
const PICKS = 2 ** 16;
const INTEGERS = { key: codec.int32, value: codec.int32 };
const SETTINGS = { retries: 3, host: "primary" };

const picks = randomIntegers(PICKS, KEYS);
const pick = (i: number, thread: number) => picks[(i + thread * 7919) % PICKS];
const isWrite = (i: number) => i % 10 === 0;
const isSettings = (reply: typeof SETTINGS | undefined) => reply?.host === SETTINGS.host;

function filled<T>(subject: T, add: (subject: T, key: number) => unknown): T {
  for (let key = 0; key < KEYS; key++) add(subject, key);
  return subject;
}

interface Numbers {
  get(key: number): number | undefined;
  set(key: number, value: number): unknown;
}

const setToItself = (map: Numbers, key: number) => map.set(key, key);
const isItself = (reply: unknown, i: number, thread: number) => reply === pick(i, thread);

function readMostly(map: Numbers, i: number, thread: number): number | undefined {
  const key = pick(i, thread);
  return isWrite(i) ? (map.set(key, key), key) : map.get(key);
}

/** One step in ten adds and removes an item that is this thread's own. */
function lookUp(set: Set<number> | ConcurrentSet<number>, i: number, thread: number): boolean {
  return isWrite(i) ? set.add(-1 - thread).delete(-1 - thread) : set.has(pick(i, thread));
}

type Pairs = MultiMap<number, number> | ConcurrentMultiMap<number, number>;

/** Likewise, with ten values for each key. */
function lookUpPair(map: Pairs, i: number, thread: number): boolean {
  const value = pick(i, thread), key = value / 10 | 0;
  if (!isWrite(i)) return map.has(key, value);
  map.add(key, -1 - thread);
  return map.delete(key, -1 - thread);
}

const addPair = (map: Pairs, value: number) => map.add(value / 10 | 0, value);

/** A `Map` keeps its keys in the order of insertion, which makes it an exact LRU cache. */
function loadThrough(map: Map<number, number>, key: number, maxEntries: number): number {
  const value = map.get(key) ?? key;
  if (!map.delete(key) && map.size === maxEntries) map.delete(map.keys().next().value!);
  map.set(key, value);
  return value;
}

function caching(maxEntries: number) {
  return workload({
    shared: () => filled(new ConcurrentCache({ maxEntries, ...INTEGERS }), setToItself),
    plain: () => filled(new Map<number, number>(), (map, key) => loadThrough(map, key, maxEntries)),
    onShared: (cache, i, thread) => cache.getOrComputeSync(pick(i, thread), (key) => key),
    onPlain: (map, i, thread) => loadThrough(map, pick(i, thread), maxEntries),
    isRight: isItself,
  });
}

function move([from, to]: Numbers[], key: number): number {
  const [less, more] = [from.get(key)! - 1, to.get(key)! + 1];
  from.set(key, less);
  to.set(key, more);
  return less + more;
}

const dictionary = () => filled(new ConcurrentDictionary(INTEGERS), setToItself);
const map = () => filled(new Map<number, number>(), setToItself);

export default {
  "ConcurrentDictionary, 90% reads": workload({
    shared: dictionary,
    plain: map,
    onShared: readMostly,
    onPlain: readMostly,
    isRight: isItself,
  }),
  "ConcurrentSet, 90% reads": workload({
    shared: () => filled(new ConcurrentSet({ codec: codec.int32 }), (set, key) => set.add(key)),
    plain: () => filled(new Set<number>(), (set, key) => set.add(key)),
    onShared: lookUp,
    onPlain: lookUp,
    isRight: (reply) => reply,
  }),
  "ConcurrentMultiMap, 90% reads": workload({
    shared: () => filled(new ConcurrentMultiMap(INTEGERS), addPair),
    plain: () => filled(new MultiMap<number, number>(), addPair),
    onShared: lookUpPair,
    onPlain: lookUpPair,
    isRight: (reply) => reply,
  }),
  "ConcurrentCache, all hits": caching(KEYS),
  "ConcurrentCache, 90% hits": caching(KEYS * 0.9),
  "SharedValue, 99% reads": workload({
    shared: () => new SharedValue(SETTINGS),
    plain: () => ({ value: SETTINGS }),
    onShared: (shared, i) => i % 100 ? shared.get() : shared.update((old) => ({ ...old })),
    onPlain: (plain, i) => i % 100 ? plain.value : plain.value = { ...plain.value },
    isRight: isSettings,
  }),
  Lazy: workload({
    shared: () => new Lazy<typeof SETTINGS>(),
    plain: (): { value?: typeof SETTINGS } => ({}),
    onShared: (lazy) => lazy.getSync(() => SETTINGS),
    onPlain: (plain) => plain.value ??= SETTINGS,
    isRight: isSettings,
  }),
  WriteOnce: workload({
    shared() {
      const once = new WriteOnce<typeof SETTINGS>();
      once.set(SETTINGS);
      return once;
    },
    plain: () => SETTINGS,
    onShared: (once) => once.value,
    onPlain: (value) => value,
    isRight: isSettings,
  }),
  "transact on two dictionaries": workload({
    shared: () => [dictionary(), dictionary()],
    plain: () => [map(), map()],
    onShared: (both, i, thread) => transact(both, () => move(both, pick(i, thread))),
    onPlain: (both, i, thread) => move(both, pick(i, thread)),
    isRight: (sum, i, thread) => sum === 2 * pick(i, thread),
  }),
};
