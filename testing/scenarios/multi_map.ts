import { codec, ConcurrentMultiMap } from "@interlock/collections";
import { type Random, scenario, sorted } from "../explorer/mod.ts";

/** Each pair as its key, then its value. */
type Model = Set<string>;

const key = (random: Random) => random.pick(["a", "a", "b"]);
const pair = (random: Random) => [key(random), random.pick(["x", "y", "z".repeat(12)])] as const;
const texts = (pairs: Iterable<string[]>) => sorted(Array.from(pairs, (each) => each.join("")));
const under = (pairs: Model, key: string) => sorted(pairs).filter((each) => each[0] === key);

export default scenario<ConcurrentMultiMap<string, string>, Model>({
  create(random) {
    const maxBytes = random.pick([4096, 10_000]);
    const map = new ConcurrentMultiMap({ key: codec.string, value: codec.string, maxBytes });
    for (let i = random.int(0, 5); i > 0; i--) map.add(...pair(random));
    return map;
  },
  initial: (it) => new Set(texts(it)),
  operations: {
    add: {
      weight: 4,
      argument: pair,
      run: (it, [key, value]) => it.add(key, value),
      model: (pairs, [key, value]) => !pairs.has(key + value) && !!pairs.add(key + value),
    },
    delete: {
      weight: 3,
      argument: pair,
      run: (it, [key, value]) => it.delete(key, value),
      model: (pairs, [key, value]) => pairs.delete(key + value),
    },
    deleteKey: {
      weight: 2,
      argument: key,
      run: (it, key) => it.deleteKey(key),
      model: (pairs, key) => under(pairs, key).map((each) => pairs.delete(each)).length > 0,
    },
    has: {
      argument: pair,
      run: (it, [key, value]) => it.has(key, value),
      model: (pairs, [key, value]) => pairs.has(key + value),
    },
    hasKey: {
      argument: key,
      run: (it, key) => it.hasKey(key),
      model: (pairs, key) => under(pairs, key).length > 0,
    },
    get: {
      argument: key,
      run: (it, key) => sorted(it.get(key)).map((value) => key + value),
      model: under,
    },
    size: { run: (it) => it.size, model: (pairs) => pairs.size },
    toArray: { run: (it) => texts(it.toArray()), model: (pairs) => sorted(pairs) },
  },
  last: ["size", "hasKey", "toArray"],
  kill: true,
});
