import { codec, ConcurrentSet } from "@interlock/collections";
import { type Random, scenario, sorted } from "../explorer/mod.ts";

const item = (random: Random) => random.pick(["a", "b", "c".repeat(20)]);

export default scenario<ConcurrentSet<string>, Set<string>>({
  // One or two stripes, which grow at their fourth item.
  create: (random) =>
    new ConcurrentSet({ codec: codec.string, maxBytes: random.pick([4096, 10_000]) })
      .add("y").add("z").add(item(random)),
  initial: (it) => new Set(it),
  operations: {
    tryAdd: {
      weight: 4,
      argument: item,
      run: (it, item) => it.tryAdd(item),
      model: (set, item) => !set.has(item) && set.add(item).has(item),
    },
    delete: {
      weight: 3,
      argument: item,
      run: (it, item) => it.delete(item),
      model: (set, item) => set.delete(item),
    },
    has: {
      weight: 2,
      argument: item,
      run: (it, item) => it.has(item),
      model: (set, item) => set.has(item),
    },
    size: { run: (it) => it.size, model: (set) => set.size },
    toArray: { run: (it) => sorted(it.toArray()), model: (set) => sorted(set) },
  },
  last: ["tryAdd", "toArray", "size"],
  kill: true,
});
