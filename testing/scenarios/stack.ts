import { BlockingCollection, codec, ConcurrentStack } from "@interlock/collections";
import {
  BLOCKED,
  itemOperations,
  itemSteps,
  scenario,
  thrown,
  uniqueText,
} from "../explorer/mod.ts";

const steps = itemSteps("lifo");

/** With so little memory a run holds a few strings, so calls cross runs and use the heap. */
export const strings = scenario({
  create(random) {
    const stack = new ConcurrentStack({ codec: codec.string, maxBytes: 2400 });
    for (let i = random.int(0, 6); i > 0; i--) {
      stack.push(String(i).repeat(random.pick([1, 90, 90])));
    }
    stack.tryPop();
    return stack;
  },
  initial: (stack) => stack.toArray().reverse() as unknown[],
  operations: itemOperations<ConcurrentStack<string>, string>("lifo", {
    item: uniqueText,
    add: (stack, item) => stack.push(item),
    addRange: (stack, items) => stack.pushRange(items),
    take: (stack) => stack.tryPop(),
  }),
  last: ["toArray", "add", "size", "drain"],
  kill: true,
});

/** While one thread pops 3, another pops two and pushes them back: the same top, another stack. */
export const aba = scenario({
  create() {
    const stack = new ConcurrentStack({ codec: codec.int32, maxBytes: 1024 });
    stack.pushRange([1, 2, 3]);
    return stack;
  },
  initial: (): unknown[] => [1, 2, 3],
  operations: {
    pop: { run: (stack) => stack.tryPop(), model: steps.take },
    pushOther: { argument: () => 9, run: (stack, item) => stack.push(item), model: steps.add },
    pushSame: { argument: () => 3, run: (stack, item) => stack.push(item), model: steps.add },
    drain: { run: (stack) => stack.drain(), model: steps.drain },
  },
  program: (random) => [
    ["pop"],
    [
      "pop",
      "pop",
      ...random.pick([["pushSame"], ["pushOther", "pushSame"], ["pushSame", "pushOther"]]),
    ],
  ],
  last: ["drain"],
  kill: true,
});

/** A thread that dies while it frees runs leaves some in the chain, for the next to drop. */
export const killedDrain = scenario({
  ...strings,
  create() {
    const stack = new ConcurrentStack({ codec: codec.string, maxBytes: 2400 });
    for (let i = 0; i < 8; i++) stack.push(String(i).repeat(90));
    return stack;
  },
  operations: { ...strings.operations, drain: { ...strings.operations.drain, argument: () => 6 } },
  program: () => [["drain"], ["take"]],
  last: ["toArray"],
});

const CAPACITY = 2;

interface Channel {
  items: unknown[];
  isClosed: boolean;
}

function add({ items, isClosed }: Channel, range: unknown[]): unknown {
  if (isClosed) return thrown("CompletedError");
  return items.length + range.length > CAPACITY ? BLOCKED : void items.push(...range);
}

function take({ items, isClosed }: Channel, max: number): unknown {
  if (items.length > 0) return items.splice(-max).reverse();
  return isClosed ? thrown("CompletedError") : BLOCKED;
}

export const blocking = scenario({
  create: () =>
    new BlockingCollection({
      capacity: CAPACITY,
      store: new ConcurrentStack({ codec: codec.int32, maxBytes: 1024 }),
    }),
  initial: (): Channel => ({ items: [], isClosed: false }),
  operations: {
    add: {
      weight: 3,
      argument: (random) => [random.unique()],
      run: (it, [item]) => it.addSync(item),
      model: add,
    },
    addRange: {
      weight: 2,
      argument: (random) => [random.unique(), random.unique()],
      run: (it, range) => it.addRange(range),
      model: add,
    },
    take: { weight: 2, argument: () => 1, run: async (it) => [await it.take()], model: take },
    takeBatch: {
      weight: 2,
      argument: () => 2,
      run: (it, max) => it.takeBatchSync(max),
      model: take,
    },
    complete: { run: (it) => it.completeAdding(), model: (state) => void (state.isClosed = true) },
    toArray: { run: (it) => it.toArray(), model: ({ items }) => items.toReversed() },
  },
  calls: [1, 3],
  last: ["toArray"],
  kill: true,
});
