import { BlockingCollection, type Codec, codec, ConcurrentQueue } from "@interlock/collections";
import { CancellationTokenSource } from "@interlock/sync";
import { BLOCKED, type ModelContext, type Random, scenario, thrown } from "../explorer/mod.ts";
import { bothForms, cancel, type Cancelled, impatient } from "../explorer/waits.ts";

interface State extends Cancelled {
  items: unknown[];
  capacity: number;
  /** Once adding is completed, the error that ends takes. */
  ending: string | undefined;
}

const COMPLETED = "CompletedError";
const unique = (random: Random) => random.unique();

function emptyState({ capacity }: { capacity: number }): State {
  return { items: [], capacity, ending: undefined };
}

function addRange(state: State, range: unknown[]): unknown {
  if (range.length > state.capacity) return thrown("RangeError");
  if (state.ending) return thrown(COMPLETED);
  if (state.items.length + range.length > state.capacity) return BLOCKED;
  state.items.push(...range);
}

function takeBatch({ items, ending }: State, max: number): unknown {
  return items.length > 0 ? items.splice(0, max) : ending ? thrown(ending) : BLOCKED;
}

const add = (state: State, item: unknown) => addRange(state, [item]);
const take = (state: State) => state.items.shift() ?? takeBatch(state, 1);

function single(make: (capacity: number) => BlockingCollection<number>, kill: true | "mayAbandon") {
  type Subject = { it: BlockingCollection<number>; source: CancellationTokenSource };
  return scenario<Subject, State>({
    create: (random) => ({ it: make(random.int(1, 3)), source: new CancellationTokenSource() }),
    initial: ({ it }) => emptyState(it),
    operations: {
      ...bothForms<Subject, State>("add", {
        weight: 4,
        argument: unique,
        run: ({ it }, wait, { value }) => wait(it, "add", value),
        model: impatient(add),
      }),
      ...bothForms<Subject, State>("addRange", {
        weight: 1,
        // A thread's waiters are served in order, so a range would hold up an item that fits.
        overlaps: false,
        argument: (random) => [random.unique(), random.unique()],
        run: ({ it }, wait, { value }) => wait(it, "addRange", value),
        model: impatient(addRange),
      }),
      ...bothForms<Subject, State>("take", {
        weight: 3,
        run: ({ it }, wait) => wait(it, "take"),
        model: impatient(take),
      }),
      ...bothForms<Subject, State>("takeBatch", {
        weight: 1,
        run: ({ it }, wait) => wait(it, "takeBatch", 2),
        model: impatient((state) => takeBatch(state, 2)),
      }),
      tryAdd: {
        argument: unique,
        run: ({ it }, item) => it.tryAdd(item),
        model: (state, item) => add(state, item) === undefined,
      },
      tryTake: { run: ({ it }) => it.tryTake(), model: ({ items }) => items.shift() },
      completeAdding: {
        weight: 2,
        argument: (random) => random.pick([COMPLETED, "URIError"]),
        run: ({ it }, name) => it.completeAdding(name === COMPLETED ? undefined : new URIError()),
        model: (state, name) => void (state.ending ??= name),
      },
      isCompleted: {
        run: ({ it }) => it.isCompleted,
        model: ({ items, ending }) => ending !== undefined && items.length === 0,
      },
      clear: { run: ({ it }) => it.clear(), model: ({ items }) => void items.splice(0) },
      toArray: { run: ({ it }) => it.toArray(), model: ({ items }) => items },
      cancel,
    },
    last: ["toArray"],
    kill,
  });
}

const options = { codec: codec.int32, maxBytes: 1024 };
const bounded = (capacity: number) => new BlockingCollection({ ...options, capacity });

export const ring = single(bounded, true);
export const overStore = single(
  (capacity) => new BlockingCollection({ capacity, store: new ConcurrentQueue(options) }),
  true,
);

/** An add that lands behind a removal of everything cannot then find the collection full. */
export const fullDuringClear = scenario({
  ...ring,
  create: () => ({ it: bounded(2), source: new CancellationTokenSource() }),
  program: () => [["tryAdd", "tryAdd", "tryAdd"], ["clear"]],
});

/** A view that knows of a backlog takes by a short way, while others take the same items. */
function withBacklog(itemCodec: Codec<unknown>) {
  const items = [-1, -2, -3, -4];
  return scenario<BlockingCollection, State>({
    create() {
      const it = new BlockingCollection({ ...options, codec: itemCodec, capacity: 5 });
      it.addRangeSync(items);
      return it;
    },
    initial: (it) => ({ ...emptyState(it), items: [...items] }),
    operations: {
      take: { weight: 6, overlaps: true, run: (it) => it.take(), model: take },
      add: { weight: 2, overlaps: true, argument: unique, run: (it, n) => it.add(n), model: add },
      tryTake: { run: (it) => it.tryTake(), model: ({ items }) => items.shift() },
      clear: { run: (it) => it.clear(), model: ({ items }) => void items.splice(0) },
      toArray: { weight: 0, run: (it) => it.toArray(), model: ({ items }) => items },
    },
    last: ["toArray"],
    kill: true,
  });
}

export const backlogOfWords = withBacklog(codec.int32);
export const backlogOfRecords = withBacklog(codec.any);

/** Does `step` on any member where that succeeds, or else returns why it cannot. */
function onAny(
  members: State[],
  { choose }: ModelContext,
  { isReady, step }: { isReady(member: State): boolean; step(index: number): unknown },
): unknown {
  const ready = [...members.keys()].filter((index) => isReady(members[index]));
  if (ready.length > 0) return step(ready[choose(ready.length)]);
  return members.every(({ ending }) => ending) ? thrown(COMPLETED) : BLOCKED;
}

const addToAny = (members: State[], item: number, context: ModelContext) =>
  onAny(members, context, {
    isReady: ({ items, ending }) => !ending && items.length === 0,
    step: (index) => (members[index].items.push(item), index),
  });

const takeFromAny = (members: State[], _: unknown, context: ModelContext) =>
  onAny(members, context, {
    isReady: ({ items }) => items.length > 0,
    step: (index) => ({ index, item: take(members[index]) }),
  });

export const any = scenario({
  create: () => [bounded(1), bounded(1)],
  initial: (members) => members.map(emptyState),
  operations: {
    addToAny: {
      weight: 2,
      overlaps: true,
      argument: unique,
      run: (members, item) => BlockingCollection.addToAny(members, item),
      model: addToAny,
    },
    addToAnySync: {
      argument: unique,
      run: (members, item) => BlockingCollection.addToAnySync(members, item),
      model: addToAny,
    },
    takeFromAny: {
      weight: 2,
      overlaps: true,
      run: (members) => BlockingCollection.takeFromAny(members),
      model: takeFromAny,
    },
    takeFromAnySync: {
      run: (members) => BlockingCollection.takeFromAnySync(members),
      model: takeFromAny,
    },
    takeFromFirst: {
      overlaps: true,
      run: ([first]) => first.take(),
      model: ([first]) => take(first),
    },
    completeAdding: {
      weight: 2,
      argument: (random) => random.int(0, 1),
      run: (members, index) => members[index].completeAdding(),
      model: (members, index) => void (members[index].ending = COMPLETED),
    },
    contents: {
      weight: 0,
      run: (members) => members.map((member) => member.toArray()),
      model: (members) => members.map(({ items }) => items),
    },
  },
  last: ["contents"],
  kill: true,
});
