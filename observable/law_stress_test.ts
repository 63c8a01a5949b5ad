import { assertEquals, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import {
  KeyedCollection,
  ObservableDictionary,
  ObservableList,
  observableObject,
  ObservableSet,
} from "./mod.ts";
import { collectGarbage, withRacingClock } from "./testdata/lifetime.ts";
import { applyChange, assertSame, replicate } from "./testdata/replica.ts";

const small = fc.nat(23);
const numbers = fc.array(small, { maxLength: 12 });
const ascending = (a, b) => a.n - b.n;
const key = ({ id, n }) => `${id}:${n}`;
const createPool = () => Array.from({ length: 24 }, (_, n) => observableObject({ id: n, n }));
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

/** State that a view's function reads, with a control that changes it and refreshes the view. */
function queryOf(a, controls) {
  const query = { a };
  controls.push((next) => (query.a = next, query.view.refresh()));
  return query;
}

// Each returns the live view of a sequence, and the same computed from scratch on an array.
const VIEWS = {
  filtered(a, _, controls) {
    const test = ({ n }) => (n + query.a) % 3 > 0, query = queryOf(a, controls);
    return [(source) => query.view = source.filtered(test), (items) => items.filter(test)];
  },
  mapped(a) {
    const project = ({ n }) => ({ n: (n * 7 + a) % 24 });
    return [(source) => source.mapped(project), (items) => items.map(project)];
  },
  sorted(a, _, controls) {
    const compare = (x, y) => x.n % (query.a + 1) - y.n % (query.a + 1),
      query = queryOf(a, controls);
    return [(source) => query.view = source.sorted(compare), (items) => items.toSorted(compare)];
  },
  sliced(a, b, controls) {
    const window = { start: a % 6, end: a % 6 + b % 10 };
    controls.push((a, b) =>
      window.view.setRange(window.start = a % 8, window.end = a % 8 + b * 2 - 2)
    );
    return [
      (source) => window.view = source.sliced(window.start, window.end),
      (items) => items.slice(window.start, window.end),
    ];
  },
  grouped(a, _, controls) {
    const keyOf = ({ n }) => n % (query.a % 7 + 1), query = queryOf(a, controls);
    return [
      (source) =>
        (query.view = source.grouped(keyOf)).mapped(({ key, items }) =>
          digest(key, items.toArray())
        ),
      (items) => [...Map.groupBy(items, keyOf)].map(([key, items]) => digest(key, items)),
    ];
  },
};

const chains = fc.array(fc.tuple(fc.constantFrom(...Object.keys(VIEWS)), small, small), {
  minLength: 1,
  maxLength: 4,
});

const summary = ({ type, index, from, to, items }) => [type, index, from, to, items?.length].join();

function run(kind, chain, batches) {
  const it = kind.create(createPool());
  const write = ([name, ...rest]) => kind.writes[name](it, ...rest);
  batches.shift()?.forEach(write);

  const controls = [];
  const links = [{ view: it.root ?? it.subject, recompute: (items) => items }];
  for (const [name, a, b] of chain) {
    const [derive, recompute] = VIEWS[name](a, b, controls);
    links.push({ view: derive(links.at(-1).view), recompute });
  }
  const replicas = [it.subject, ...links.map(({ view }) => view)].map(replicate);
  const announced = [];
  it.subject.beforeChange((changes) => void (it.isRefusing || announced.push(...changes)));
  const checkViews = () => {
    let items = it.items(it.model);
    assertSame(links[0].view.toArray(), items);
    for (const { view, recompute } of links) {
      items = recompute(items);
      assertSame(view.toArray().map(key), items.map(key));
    }
  };

  for (const writes of batches) {
    const [, a, b] = writes[0];
    it.subject.batch(() => {
      for (const each of writes) {
        if (each[1] % 3 === 0) attemptRefused(it, kind, each);
        else write(each);
        checkViews();
        if (a === b) replicas.push(replicate(links.at(-1).view));
      }
    });
    controls[b % 6]?.(a, writes.length);
    checkViews();
    for (const replica of replicas) replica.check();
    assertEquals(
      announced.splice(0).map(summary),
      replicas[0].batches.splice(0).flat().map(summary),
    );
  }
}

/** Tries a write that a listener refuses, and then makes it, so that the model takes it once. */
function attemptRefused(it, kind, [name, ...rest]) {
  const refusal = new Error("refused"), before = it.subject.getSnapshot();
  const values = it.pool.map(({ n }) => n);
  const stop = it.subject.beforeChange(() => {
    throw refusal;
  });
  it.isRefusing = true;
  try {
    const model = new it.model.constructor();
    for (const item of it.model) {
      if (model.set) model.set(...item);
      else (model.add ?? model.push).call(model, item);
    }
    kind.writes[name]({ ...it, model }, ...rest);
  } catch (error) {
    assertStrictEquals(error, refusal);
    // A plain item is changed before its collection hears of it.
    if (kind !== REFRESHED_LIST) assertEquals(it.pool.map(({ n }) => n), values);
  }
  it.isRefusing = false;
  stop();
  assertStrictEquals(it.subject.getSnapshot(), before);
  kind.writes[name](it, ...rest);
}

const composed = (steps, items) => steps.reduce((items, [, step]) => step(items), items);

/** A chain of which only the last view is kept, and the same computed from scratch. */
function chainOf(source, chain) {
  // Two sets, since a step that has made a view refers to it.
  const [used, steps] = [0, 1].map(() => chain.map(([name, a, b]) => VIEWS[name](a, b, [])));
  return {
    view: used.reduce((view, [derive]) => derive(view), source),
    recompute: composed.bind(undefined, steps),
  };
}

/** Keeps `items` in step with `view`, and leaves nothing that refers to the view. */
function follow(view, items) {
  view.observe((changes) => changes.forEach((change) => applyChange(items, change)));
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

  it("holds for views that are suspended, and read only now and then", async () => {
    const scripts = fc.constantFrom(...Object.values(kinds))
      .chain((kind) => fc.tuple(fc.constant(kind), script(kind.writes)));
    const property = fc.property(
      chains,
      scripts,
      (chain, [kind, batches]) =>
        withRacingClock(() => {
          const it = kind.create(createPool());
          const { view, recompute } = chainOf(it.root ?? it.subject, chain);
          let replica;
          for (const writes of batches) {
            for (const [name, ...rest] of writes) kind.writes[name](it, ...rest);
            const [, a, b] = writes[0];
            if ((a + b) % 5 > 0) continue;
            if (replica) (replica.check(), replica.stop());
            replica = !replica && a % 2 === 0 ? replicate(view) : undefined;
            assertSame(view.toArray().map(key), recompute(it.items(it.model)).map(key));
          }
        }),
    );
    await fc.assert(property, { seed: 3, numRuns: 400 });
  });

  it("holds with garbage collected between steps, for chains that are only kept or only observed", async () => {
    const samples = await fc.sample(fc.tuple(chains, script(LIST.writes)), {
      seed: 4,
      numRuns: 40,
    });
    const runs = samples.map(([chain, batches]) => {
      const it = LIST.create(createPool()), observed = [];
      const { view, recompute } = chainOf(it.subject, chain);
      follow(chainOf(it.subject, chain).view, observed);
      return { it, view, observed, recompute, writes: batches.flat() };
    });
    for (let step = 0; step < 8; step++) {
      await collectGarbage();
      for (const { it, view, observed, recompute, writes } of runs) {
        for (const [name, ...rest] of writes.splice(0, 3)) LIST.writes[name](it, ...rest);
        const expected = recompute(it.model).map(key);
        assertSame(observed.map(key), expected);
        assertSame(view.toArray().map(key), expected);
      }
    }
  });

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
