// The model of a value that is computed once.

import type { Random } from "./random.ts";
import { BLOCKED, type Operations, type Step, thrown } from "./scenario.ts";

/** For each key its value, or the call that is computing it. */
export type Computing = Map<number, string | { call: number; thread: number }>;
/** A factory with no value throws. */
export type Factory = { key: number; value: string | undefined };

const factory = (random: Random, keys: number): Factory => ({
  key: random.int(1, keys),
  value: random.pick([`v${random.unique()}`, `v${random.unique()}`, undefined]),
});

function produce({ value }: Factory): string {
  Atomics.pause();
  if (value === undefined) throw new URIError();
  return value;
}

/** The steps of a call that waits for its turn, and then computes. */
const once: Step<Computing>[] = [
  (map, { key }: Factory, { call, thread, isDead }) => {
    const found = map.get(key);
    if (typeof found === "string") return found;
    if (found !== undefined && !isDead(found.thread)) return BLOCKED;
    map.set(key, { call, thread });
  },
  (map, { key, value }: Factory, { call, isCutShort, choose }) => {
    const found = map.get(key);
    if (typeof found === "object" && found.call === call) {
      if (value === undefined || isCutShort && choose(2)) map.delete(key);
      else map.set(key, value);
    }
    return value ?? thrown("URIError");
  },
];

/** The value that users see for a key. */
export const visible = (map: Computing, key: number) =>
  [map.get(key)].find((it) => typeof it === "string");

/** Both forms of the method `name`, which takes a key before its factory if there are several. */
export function computeOperations<Subject extends object>(
  name: string,
  { keys, model = once }: { keys: number; model?: Step<Computing>[] },
): Operations<Subject, Computing> {
  const form = (suffix: string, make: (how: Factory) => unknown) => ({
    weight: 4,
    model,
    argument: (random: Random) => factory(random, keys),
    run: (it: Subject, how: Factory) =>
      Reflect.get(it as object, name + suffix).call(
        it,
        ...keys > 1 ? [how.key] : [],
        () => make(how),
      ),
  });
  return {
    [name]: { ...form("", (how) => Promise.resolve(how).then(produce)), overlaps: true },
    [`${name}Sync`]: form("Sync", produce),
  };
}

/** The operations of a map with `getOrCompute`, with writes that race against it. */
export const computingMapOperations: Operations<
  {
    get(key: number): unknown;
    set(key: number, value: string): unknown;
    delete(key: number): boolean;
  },
  Computing
> = {
  ...computeOperations("getOrCompute", { keys: 2 }),
  set: { run: (it) => void it.set(1, "set"), model: (map) => void map.set(1, "set") },
  delete: {
    run: (it) => it.delete(1),
    model: (map) => [visible(map, 1) !== undefined, map.delete(1)][0],
  },
  get: { run: (it) => it.get(1), model: (map) => visible(map, 1) },
};
