import { BlockingCollection, codec } from "@interlock/collections";
import { BLOCKED, scenario, thrown, uniqueText } from "../explorer/mod.ts";

interface State {
  items: string[];
  dropped: number;
  isClosed: boolean;
}

const CAPACITY = 2;

function dropping(whenFull: "dropOldest" | "dropNewest" | "dropWrite") {
  function addRange(state: State, range: string[]): unknown {
    if (state.isClosed) return thrown("CompletedError");
    const { items } = state, excess = Math.max(items.length + range.length - CAPACITY, 0);
    if (excess > 0 && whenFull === "dropWrite") return void (state.dropped += range.length);
    items.splice(whenFull === "dropOldest" ? 0 : items.length - excess, excess);
    items.push(...range);
    state.dropped += excess;
  }
  function takeBatch({ items, isClosed }: State, max: number): unknown {
    return items.length > 0 ? items.splice(0, max) : isClosed ? thrown("CompletedError") : BLOCKED;
  }
  const options = { capacity: CAPACITY, whenFull, codec: codec.string, maxBytes: 4096 };
  return scenario<BlockingCollection<string>, State>({
    create: () => new BlockingCollection(options),
    initial: () => ({ items: [], dropped: 0, isClosed: false }),
    operations: {
      add: {
        weight: 5,
        argument: uniqueText,
        run: (it, item) => it.add(item),
        model: (state, item) => addRange(state, [item]),
      },
      addRangeSync: {
        weight: 3,
        argument: (random) => [uniqueText(random), uniqueText(random)],
        run: (it, range) => it.addRangeSync(range),
        model: addRange,
      },
      take: {
        weight: 2,
        run: (it) => it.take(),
        model: (state) => state.items.shift() ?? takeBatch(state, 1),
      },
      takeBatchSync: { run: (it) => it.takeBatchSync(2), model: (state) => takeBatch(state, 2) },
      completeAdding: {
        run: (it) => it.completeAdding(),
        model: (state) => void (state.isClosed = true),
      },
      droppedCount: { run: (it) => it.droppedCount, model: ({ dropped }) => dropped },
      toArray: { run: (it) => it.toArray(), model: ({ items }) => items },
    },
    last: ["toArray", "droppedCount"],
    kill: true,
  });
}

export const dropOldest = dropping("dropOldest");
export const dropNewest = dropping("dropNewest");
export const dropWrite = dropping("dropWrite");
