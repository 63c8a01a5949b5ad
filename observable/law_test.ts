import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import {
  KeyedCollection,
  ObservableDictionary,
  ObservableList,
  observableObject,
  ObservableSet,
} from "./mod.ts";
import { assertSame, replicate } from "./testdata/replica.ts";

const small = fc.nat(23);
const numbers = fc.array(small, { maxLength: 12 });
const ascending = (a, b) => a.n - b.n;
const unique = (values) => [...new Set(values)];

/** A write is a name, with numbers that each kind of collection reads in its own way. */
const script = (writes) =>
  fc.array(
    fc.array(fc.tuple(fc.constantFrom(...Object.keys(writes)), small, small, numbers), {
      minLength: 1,
      maxLength: 4,
    }),
    { maxLength: 25, size: "max" },
  );

const ifAny = (write) => (it, a, b, many) => it.model.length > 0 && write(it, a, b, many);

// Each write goes to the collection and to a plain model. Items are objects with a number `n`.
const LIST = {
  create(pool) {
    return { pool, subject: new ObservableList(), model: [], items: (model) => model };
  },
  writes: {
    push: ({ subject, model, pool }, a) => (subject.push(pool[a]), model.push(pool[a])),
    insertRange({ subject, model, pool }, a, _, many) {
      const [index, items] = [a % (model.length + 1), many.map((i) => pool[i])];
      subject.insertRange(index, items);
      model.splice(index, 0, ...items);
    },
    set: ifAny(({ subject, model, pool }, a, b) => {
      subject.set(a % model.length, model[a % model.length] = pool[b]);
    }),
    removeRange: ifAny(({ subject, model }, a, b) => {
      const index = a % model.length;
      const count = b % (model.length - index + 1);
      assertSame(subject.removeRange(index, count), model.splice(index, count));
    }),
    delete({ subject, model, pool }, a) {
      assertEquals(subject.delete(pool[a]), model.includes(pool[a]));
      if (model.includes(pool[a])) model.splice(model.indexOf(pool[a]), 1);
    },
    removeWhere(it, a) {
      it.subject.removeWhere(({ n }) => n % 5 === a % 5);
      it.model = it.model.filter(({ n }) => n % 5 !== a % 5);
    },
    move: ifAny(({ subject, model }, a, b) => {
      const [from, to] = [a % model.length, b % model.length];
      subject.move(from, to);
      model.splice(to, 0, ...model.splice(from, 1));
    }),
    sort: ({ subject, model }) => (subject.sort(ascending), model.sort(ascending)),
    replaceAll: (it, _a, _b, many) => it.subject.replaceAll(it.model = many.map((i) => it.pool[i])),
    clear: (it, a) => a < 6 && (it.subject.clear(), it.model = []),
    mutate: ({ pool }, a, b) => pool[a].n = b,
  },
};

const REFRESHED_LIST = {
  create: () => LIST.create(Array.from({ length: 24 }, (_, n) => ({ n }))),
  writes: {
    ...LIST.writes,
    mutate({ subject, model, pool }, a, _, many) {
      const changed = many.map((i, k) => Object.assign(pool[i], { n: (a * k + i) % 24 }));
      model.forEach((item, index) => changed.includes(item) && subject.refresh(index));
    },
  },
};

const KEYED = {
  create(pool) {
    return { pool, subject: new KeyedCollection(({ id }) => id % 12), model: [], items: (m) => m };
  },
  writes: {
    upsert({ subject, model, pool }, a) {
      const index = model.findIndex(({ id }) => id % 12 === a % 12);
      assertEquals(subject.indexOfKey(a % 12), index);
      assertEquals(subject.get(a % 12), model[index]);
      subject.upsert(model[index < 0 ? model.length : index] = pool[a]);
    },
    deleteKey(it, a) {
      it.subject.deleteKey(a % 12);
      it.model = it.model.filter(({ id }) => id % 12 !== a % 12);
    },
    replaceAll(it, _a, _b, many) {
      it.model = [...new Map(many.map((i) => [i % 12, it.pool[i]])).values()];
      it.subject.replaceAll(it.model);
    },
    move: LIST.writes.move,
    sort: LIST.writes.sort,
    removeWhere: LIST.writes.removeWhere,
    mutate: LIST.writes.mutate,
  },
};

const SET = {
  create: (pool) => ({
    pool,
    subject: new ObservableSet(),
    model: new Set(),
    items: (m) => [...m],
  }),
  writes: {
    add({ subject, model, pool }, a) {
      assertEquals(subject.indexOf(pool[a]), [...model].indexOf(pool[a]));
      subject.add(pool[a]);
      model.add(pool[a]);
    },
    addRange({ subject, model, pool }, _a, _b, many) {
      subject.addRange(many.map((i) => pool[i]));
      for (const i of many) model.add(pool[i]);
    },
    delete: (it, a) => assertEquals(it.subject.delete(it.pool[a]), it.model.delete(it.pool[a])),
    replaceAll(it, _a, _b, many) {
      it.subject.replaceAll(many.map((i) => it.pool[i]));
      it.model = new Set(unique(many).map((i) => it.pool[i]));
      assertSame([...it.subject], [...it.model]);
    },
    mutate: LIST.writes.mutate,
  },
};

const DICTIONARY = {
  create(pool) {
    const subject = new ObservableDictionary();
    const root = subject.mapped(([, value]) => value);
    return { pool, subject, root, model: new Map(), items: (model) => [...model.values()] };
  },
  writes: {
    set({ subject, model, pool }, a, b) {
      assertEquals(subject.indexOf(a), [...model.keys()].indexOf(a));
      assertEquals(subject.get(a), model.get(a));
      subject.set(a, pool[b]);
      model.set(a, pool[b]);
    },
    setAll({ subject, model, pool }, a, _, many) {
      const entries = many.map((key, k) => [key, pool[(a + k) % 24]]);
      subject.setAll(entries);
      for (const [key, value] of entries) model.set(key, value);
    },
    delete: ({ subject, model }, a) => assertEquals(subject.delete(a), model.delete(a)),
    replaceAll(it, a, _, many) {
      const entries = many.map((key) => [key, it.pool[key % (a + 1)]]);
      it.subject.replaceAll(entries);
      it.model = new Map(entries);
      assertEquals([...it.subject.keys()], [...it.model.keys()]);
    },
    mutate: LIST.writes.mutate,
  },
};

const digest = (key, items) => ({ n: items.reduce((sum, { n }) => (sum * 3 + n) % 24, key) });

// Each gives the live view of a sequence, and the same computed from scratch on an array.
const VIEWS = {
  filtered(a) {
    const test = ({ n }) => (n + a) % 3 > 0;
    return [(source) => source.filtered(test), (items) => items.filter(test)];
  },
  mapped(a) {
    const project = ({ n }) => ({ n: (n * 7 + a) % 24 });
    return [(source) => source.mapped(project), (items) => items.map(project)];
  },
  sorted(a) {
    const compare = (x, y) => x.n % (a + 1) - y.n % (a + 1);
    return [(source) => source.sorted(compare), (items) => items.toSorted(compare)];
  },
  sliced(a, b, windows) {
    const window = { start: a % 6, end: a % 6 + b % 10 };
    windows.push(window);
    return [
      (source) => window.view = source.sliced(window.start, window.end),
      (items) => items.slice(window.start, window.end),
    ];
  },
  grouped(a) {
    const keyOf = ({ n }) => n % (a % 7 + 1);
    return [
      (source) => source.grouped(keyOf).mapped(({ key, items }) => digest(key, items.toArray())),
      (items) => [...Map.groupBy(items, keyOf)].map(([key, items]) => digest(key, items)),
    ];
  },
};

const chains = fc.array(fc.tuple(fc.constantFrom(...Object.keys(VIEWS)), small, small), {
  minLength: 1,
  maxLength: 4,
});

function run(kind, chain, batches) {
  const it = kind.create(Array.from({ length: 24 }, (_, n) => observableObject({ id: n, n })));
  const write = ([name, ...rest]) => kind.writes[name](it, ...rest);
  batches.shift()?.forEach(write);

  const windows = [];
  const links = [{ view: it.root ?? it.subject, recompute: (items) => items }];
  for (const [name, a, b] of chain) {
    const [derive, recompute] = VIEWS[name](a, b, windows);
    links.push({ view: derive(links.at(-1).view), recompute });
  }
  const replicas = [it.subject, ...links.map(({ view }) => view)].map(replicate);
  const checkViews = () => {
    let items = it.items(it.model);
    assertSame(links[0].view.toArray(), items);
    for (const { view, recompute } of links) {
      items = recompute(items);
      const key = ({ id, n }) => `${id}:${n}`;
      assertSame(view.toArray().map(key), items.map(key));
    }
  };

  for (const writes of batches) {
    const [, a, b] = writes[0];
    it.subject.batch(() => {
      for (const each of writes) {
        write(each);
        checkViews();
        if (a === b) replicas.push(replicate(links.at(-1).view));
      }
    });
    const window = windows[b];
    window?.view.setRange(window.start = a % 8, window.end = a % 8 + writes.length * 2 - 2);
    checkViews();
    for (const replica of replicas) replica.check();
  }
}

describe("the law of changes", () => {
  const kinds = { LIST, REFRESHED_LIST, KEYED, SET, DICTIONARY };
  for (const [name, kind] of Object.entries(kinds)) {
    it(`holds for ${name} and random chains of views, which match recomputing`, async () => {
      const property = fc.property(
        chains,
        script(kind.writes),
        (chain, batches) => run(kind, chain, [...batches]),
      );
      await fc.assert(property, { seed: 1, numRuns: 250 });
    });
  }

  it("holds for the items of every group", async () => {
    const property = fc.property(script(LIST.writes), (batches) => {
      const it = LIST.create(Array.from({ length: 24 }, (_, n) => observableObject({ n })));
      const replicas = [];
      const groups = it.subject.grouped(({ n }) => n % 4);
      groups.mapped(({ items }) =>
        replicas.push(replicate(items), replicate(items.sorted(ascending)))
      );
      for (const [name, ...rest] of batches.flat()) {
        LIST.writes[name](it, ...rest);
        const expected = [...Map.groupBy(it.model, ({ n }) => n % 4)];
        assertSame(groups.toArray().map(({ key }) => key), expected.map(([key]) => key));
        expected.forEach(([, items], index) => assertSame(groups.at(index).items.toArray(), items));
        for (const replica of replicas) replica.check();
      }
    });
    await fc.assert(property, { seed: 2, numRuns: 30 });
  });
});
