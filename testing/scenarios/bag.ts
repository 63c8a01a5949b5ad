import { codec, ConcurrentBag } from "@interlock/collections";
import { itemOperations, itemSteps, type Random, scenario } from "../explorer/mod.ts";

const steps = itemSteps("any");

/** Few values, so that searches find them, and long, so that a run holds just two or three. */
const item = (random: Random) => String(random.int(1, 3)).repeat(100);
const operations = itemOperations<ConcurrentBag<string>, string>("any", {
  item,
  add: (bag, item) => bag.add(item),
  addRange: (bag, items) => bag.addRange(items),
  take: (bag) => bag.tryTake(),
});

export const mixed = scenario({
  create(random) {
    const bag = new ConcurrentBag({ codec: codec.string, maxBytes: 6000 });
    for (let i = random.int(0, 4); i > 0; i--) bag.add(item(random));
    return bag;
  },
  initial: (bag) => bag.toArray() as unknown[],
  operations: {
    ...operations,
    has: {
      argument: item,
      run: (bag, it) => bag.has(it),
      model: (items, it) => items.includes(it),
    },
    delete: {
      weight: 2,
      argument: item,
      run: (bag, it) => bag.delete(it),
      model: (items, it) => items.includes(it) && items.splice(items.indexOf(it), 1).length > 0,
    },
  },
  calls: [1, 3],
  last: ["size", "toArray"],
  kill: true,
});

/** Each thread adds before it takes, so the one item moves between lists, and is always there. */
export const neverEmpty = scenario({
  create: () => new ConcurrentBag({ codec: codec.int32, maxBytes: 4096 }),
  initial: (): unknown[] => [],
  operations: {
    add: { argument: (random) => random.unique(), run: (bag, it) => bag.add(it), model: steps.add },
    take: { run: (bag) => bag.tryTake(), model: steps.take },
  },
  program: () => [["add", "take", "add"], ["add", "take"], ["take"]],
});
