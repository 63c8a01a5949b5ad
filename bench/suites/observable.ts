import { ObservableDictionary } from "@interlock/observable";
import { createCollection, createLiveQueryCollection } from "@tanstack/db";
import { observable, observe, reaction } from "mobx";
import { compare, type Contender } from "../harness/mod.ts";

interface Row {
  id: number;
  price: number;
}

const KEYS = Array.from({ length: 10_000 }, (_, index) => `key ${index}`);

/** The same run of numbers from 0 to 1 for every contender. */
function seededRandom(): () => number {
  let state = 1;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** A table under a view that is sorted by price and has one observer. */
interface SortedTable {
  update(row: Row): void;
  notifications(): number;
  /** The ids in the view, in its order. */
  ids(): number[];
}

/** Gives random rows random prices. Every update must be reported, and the view must be right. */
async function updating(
  name: string,
  size: number,
  create: (rows: Row[]) => SortedTable | Promise<SortedTable>,
): Promise<Contender> {
  const random = seededRandom();
  const prices = Float64Array.from({ length: size }, random);
  const table = await create(Array.from(prices, (price, id) => ({ id, price })));
  return {
    name,
    async run(count, timer) {
      const before = table.notifications();
      await timer.time(() => {
        for (let i = 0; i < count; i++) {
          const id = Math.floor(random() * size);
          table.update({ id, price: prices[id] = random() });
        }
      });
      const ids = table.ids();
      const isSorted = ids.every((id, i) => i === 0 || prices[ids[i - 1]] <= prices[id]);
      return { reported: table.notifications() - before, isRight: isSorted && ids.length === size };
    },
  };
}

function ours(rows: Row[]): SortedTable {
  const table = new ObservableDictionary(rows.map((row) => [row.id, row]));
  const view = table.sorted(([, a], [, b]) => a.price - b.price);
  let notifications = 0;
  view.observe(() => notifications++);
  return {
    update: (row) => table.set(row.id, row),
    notifications: () => notifications,
    ids: () => view.toArray().map(([id]) => id),
  };
}

/** Writes through the sync interface, which skips the cost of optimistic transactions. */
async function tanstack(rows: Row[]): Promise<SortedTable> {
  let update: SortedTable["update"];
  const table = createCollection<Row, number>({
    getKey: (row) => row.id,
    startSync: true,
    sync: {
      sync({ begin, write, commit, markReady }) {
        begin();
        for (const value of rows) write({ type: "insert", value });
        commit();
        markReady();
        update = (value) => {
          begin();
          write({ type: "update", value });
          commit();
        };
      },
    },
  });
  const view = createLiveQueryCollection((query) =>
    query.from({ row: table }).orderBy(({ row }) => row.price)
  );
  await view.preload();
  let notifications = 0;
  view.subscribeChanges(() => notifications++, { includeInitialState: true });
  return {
    update: (row) => update(row),
    notifications: () => notifications,
    ids: () => view.toArray.map((row) => row.id),
  };
}

function setting<M extends Map<string, number>>(
  name: string,
  map: M,
  listen: (map: M, listener: () => void) => void,
): Contender {
  let notifications = 0;
  let value = 0;
  for (const key of KEYS) map.set(key, value);
  listen(map, () => notifications++);
  return {
    name,
    run(count) {
      notifications = 0;
      for (let i = 0; i < count; i++) map.set(KEYS[i % KEYS.length], ++value);
      return notifications;
    },
  };
}

const mobxMap = () => observable.map<string, number>([], { deep: false });

/** How components follow a mobx map. Each write still runs one observer. */
function reactToEachKey(map: Map<string, number>, listener: () => void): void {
  for (const key of KEYS) reaction(() => map.get(key), listener);
}

const allReported = (count: number) => ({ reported: count, isRight: true });

export default [
  compare("set with one observer", {
    expected: (count) => count,
    setup: () => [
      setting(
        "ObservableDictionary",
        new ObservableDictionary<string, number>(),
        (map, run) => map.observe(run),
      ),
      { ...setting("mobx, observe", mobxMap(), observe), target: 1 },
      { ...setting("mobx, a reaction for each key", mobxMap(), reactToEachKey), target: 0.7 },
    ],
  }),
  compare("update under a sorted view of 100,000", {
    expected: allReported,
    setup: async () => [
      await updating("ObservableDictionary", 100_000, ours),
      { ...await updating("@tanstack/db", 100_000, tanstack), target: 20 },
    ],
  }),
  compare("update under a sorted view, by size", {
    expected: allReported,
    setup: async () => [
      await updating("1,000,000 rows", 1_000_000, ours),
      { ...await updating("100,000 rows", 100_000, ours), target: 1 / 3 },
    ],
  }),
];
