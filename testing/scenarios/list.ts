import { codec, ConcurrentList, transact } from "@interlock/collections";
import { type Operation, type Random, scenario, thrown } from "../explorer/mod.ts";

type List = ConcurrentList<string>;

const item = (random: Random) => String(random.int(1, 4)).repeat(random.pick([1, 9]));
const indexed = (random: Random) => [random.int(0, 2), item(random)];

function create(random: Random): List {
  const list = new ConcurrentList({ codec: codec.string, maxBytes: 4096 });
  // With 17 items its array is full, so that the next one moves it.
  for (let i = random.pick([0, 2, 17]); i > 0; i--) list.push(item(random));
  return list;
}

export const single = scenario<List, string[]>({
  create,
  initial: (list) => list.toArray(),
  operations: {
    pushRange: {
      argument: (random) => [item(random), item(random)],
      run: (list, range) => list.pushRange(range),
      model: (items, range) => void items.push(...range),
    },
    insert: {
      argument: indexed,
      run: (list, [index, it]) => list.insert(index, it),
      model: (items, [index, it]) =>
        index > items.length ? thrown("RangeError") : void items.splice(index, 0, it),
    },
    set: {
      argument: indexed,
      run: (list, [index, it]) => list.set(index, it),
      model: (items, [index, it]) =>
        index >= items.length ? thrown("RangeError") : void (items[index] = it),
    },
    removeAt: {
      argument: indexed,
      run: (list, [index]) => list.removeAt(index),
      model: (items, [index]) => items.splice(index, 1)[0] ?? thrown("RangeError"),
    },
    addIfAbsent: {
      argument: item,
      run: (list, it) => list.addIfAbsent(it),
      model: (items, it) => !items.includes(it) && items.push(it) > 0,
    },
    at: { run: (list) => list.at(-1), model: (items) => items.at(-1) },
    clear: { run: (list) => list.clear(), model: (items) => void items.splice(0) },
    toArray: { run: (list) => list.toArray(), model: (items) => items },
  },
  calls: [1, 3],
  last: ["pushRange", "toArray"],
  kill: true,
});

/** Moves the first item of one list to the other, and then fails if `undone`. */
function move(undone: boolean): Operation<List[], string[][]> {
  return {
    argument: (random) => random.pick([[0, 1], [1, 0]]),
    run: (lists, [from, to]) =>
      transact([lists[from], lists[to]], () => {
        lists[to].push(lists[from].removeAt(0));
        if (undone) throw new URIError();
      }),
    model(lists, [from, to]): unknown {
      if (lists[from].length === 0) return thrown("RangeError");
      return undone ? thrown("URIError") : void lists[to].push(lists[from].shift()!);
    },
  };
}

const read = (index: number): Operation<List[], string[][]> => ({
  run: (lists) => lists[index].toArray(),
  model: (lists) => lists[index],
});

export const transactions = scenario<List[], string[][]>({
  create: (random) => [create(random), create(random)],
  initial: (lists) => lists.map((list) => list.toArray()),
  operations: { move: move(false), undo: move(true), first: read(0), second: read(1) },
  calls: [1, 2],
  last: ["first", "second"],
  kill: "mayAbandon",
});

const drop = (item: string) => (items: string[]) => {
  if (items.includes(item)) items.splice(items.indexOf(item), 1);
};

/** A thread that dies in `removeWhere` may have removed only the first of its items. */
export const removeWhere = scenario<List, string[]>({
  ...single,
  create(random) {
    const list = create(random);
    list.pushRange(["x", item(random), "y", item(random)]);
    return list;
  },
  operations: {
    ...single.operations,
    removeWhere: {
      weight: 5,
      run: (list) => void list.removeWhere((it) => it >= "x"),
      model: [drop("x"), drop("y")],
    },
  },
});
