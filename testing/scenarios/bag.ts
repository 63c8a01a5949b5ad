import { codec, ConcurrentBag } from "@interlock/collections";
import { itemOperations, type Operation, type Random, scenario } from "../explorer/mod.ts";

/** Few values, so that searches find them, and long, so that a run holds just two or three. */
const item = (random: Random) => String(random.int(1, 3)).repeat(100);
const operations = itemOperations<ConcurrentBag<string>, string>("any", {
  item,
  add: (bag, item) => bag.add(item),
  addRange: (bag, items) => bag.addRange(items),
  take: (bag) => bag.tryTake(),
});

const remove: Operation<ConcurrentBag<string>, unknown[]> = {
  weight: 2,
  argument: item,
  run: (bag, it) => bag.delete(it),
  model: (items, it) => items.includes(it) && items.splice(items.indexOf(it), 1).length > 0,
};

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
    delete: remove,
  },
  calls: [1, 2],
  last: ["size", "toArray"],
  kill: true,
});

/**
 * While one thread searches the lists, another adds behind it and removes what lies ahead. The
 * search goes through a new view, which has no list of its own to try first.
 */
export const neverEmpty = scenario({
  create: () => new ConcurrentBag({ codec: codec.string, maxBytes: 4096 }),
  initial: (): unknown[] => [],
  operations: {
    getList: { ...operations.addRange, argument: () => [] },
    addBehind: { ...operations.add, argument: () => "behind" },
    addAhead: { ...operations.add, argument: () => "ahead" },
    removeAhead: { ...remove, argument: () => "ahead" },
    peek: { ...operations.peek, run: (bag) => ConcurrentBag.from(bag).tryPeek() },
  },
  program: () => [["getList", "addBehind", "removeAhead"], ["addAhead", "peek"]],
});

/** Freeing the runs of one list lets a thread die before it has come to the next. */
export const killedDrain = scenario({
  create() {
    const bag = new ConcurrentBag({ codec: codec.string, maxBytes: 6000 });
    for (let i = 0; i < 12; i++) bag.add("0".repeat(200));
    return bag;
  },
  initial: (bag) => bag.toArray() as unknown[],
  operations,
  program: () => [["clear"], ["add"]],
  last: ["size"],
  kill: true,
});

const drop = (item: string) => (items: unknown[]) => {
  if (items.includes(item)) items.splice(items.indexOf(item), 1);
};

/** The higher item has a chunk to itself, and a thread may die as it frees that. */
export const removeWhere = scenario({
  ...mixed,
  create(random) {
    const bag = mixed.create(random);
    bag.addRange(["x", item(random)]);
    bag.add("y".repeat(400));
    return bag;
  },
  operations: {
    ...mixed.operations,
    removeWhere: {
      weight: 10,
      run: (bag) => void bag.removeWhere((it) => it >= "x"),
      model: [drop("y".repeat(400)), drop("x")],
    },
  },
});
