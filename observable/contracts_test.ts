import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ConcurrentDictionary } from "@interlock/collections";
import * as maps from "@interlock/collections/maps";
import { from, map } from "rxjs";
import { derived, get } from "svelte/store";
import {
  KeyedCollection,
  mirror,
  ObservableDictionary,
  ObservableList,
  observableObject,
  ObservableSet,
} from "./mod.ts";
import { collectGarbage } from "./testdata/lifetime.ts";
import { page } from "./testdata/page.ts";

/** Runs `test` with React's client, a root in a new page, and that root's element. */
async function withReact(test) {
  const { window, document, element } = page("div");
  const globals = { window, document, IS_REACT_ACT_ENVIRONMENT: true };
  Object.assign(globalThis, globals);
  try {
    const { createRoot } = await import("react-dom/client");
    await test(await import("react"), createRoot(element), element);
  } finally {
    for (const name of Object.keys(globals)) delete globalThis[name];
  }
}

/** The manual's recipe, and a count of the filters that one write still runs. */
function searchRecipe({ useMemo, useSyncExternalStore }) {
  const words = new ObservableList(["ant", "bee", "bat"]);
  let tests = 0;
  function Matches({ search }) {
    const view = useMemo(() => words.filtered((word) => (tests++, word.includes(search))), [
      search,
    ]);
    return useSyncExternalStore(view.subscribe, view.getSnapshot, view.getSnapshot).join();
  }
  function filtersRunning() {
    tests = 0;
    words.push("-");
    return tests;
  }
  return { words, Matches, filtersRunning };
}

describe("framework contracts", () => {
  it("is a store for React's useSyncExternalStore", async () => {
    await withReact(async ({ act, createElement, useSyncExternalStore }, root, element) => {
      const first = observableObject({ name: "b" });
      const list = new ObservableList([first]);
      const view = list.sorted((a, b) => a.name.localeCompare(b.name));
      let renders = 0;
      const Names = () => {
        renders++;
        return useSyncExternalStore(view.subscribe, view.getSnapshot).map(({ name }) => name)
          .join();
      };
      await act(() => root.render(createElement(Names)));
      await act(() => list.addRange([{ name: "c" }, { name: "a" }]));
      assertEquals(element.textContent, "a,b,c");
      await act(() => void (first.name = "bb"));
      assertEquals([element.textContent, renders], ["a,bb,c", 3]);
      await act(() => root.unmount());
    });
  });

  it("keeps a memoised view current under StrictMode, and leaves none running", async () => {
    await withReact(async (React, root, element) => {
      const { act, createElement, StrictMode } = React;
      const { words, Matches, filtersRunning } = searchRecipe(React);
      for (const search of ["a", "an", "t", "e", "b"]) {
        const app = createElement(StrictMode, null, createElement(Matches, { search }));
        await act(() => root.render(app));
        await collectGarbage();
        await act(() => words.insert(0, `${search}!`));
        assertEquals(element.textContent, words.toArray().filter((w) => w.includes(search)).join());
      }
      await act(() => root.unmount());
      await collectGarbage();
      assertEquals(filtersRunning(), 0);
    });
  });

  it("renders a memoised view on the server, and leaves none running", async () => {
    const React = await import("react"), { renderToString } = await import("react-dom/server");
    const { Matches, filtersRunning } = searchRecipe(React);
    for (let i = 0; i < 50; i++) {
      assertEquals(renderToString(React.createElement(Matches, { search: "b" })), "bee,bat");
    }
    await collectGarbage();
    assertEquals(filtersRunning(), 0);
  });

  it("works inside Vue's ref and reactive", async () => {
    const { reactive, ref } = await import("vue");
    const list = new ObservableList([1]), entries = [[1, {}]];
    using copy = mirror(new ConcurrentDictionary().set(1, 1));
    const collections = [
      list,
      list.filtered(() => true),
      list.mapped(String),
      list.sliced(0),
      list.grouped(String),
      copy,
      new KeyedCollection(String, [1]),
      new ObservableDictionary(entries),
      new ObservableSet([1]),
      ...[maps.BiMap, maps.HashMap, maps.MultiMap, maps.WeakValueMap].map((C) => new C(entries)),
      new maps.DefaultMap(String, entries),
      new maps.ValidatedMap(() => true, entries),
      new maps.SortedList(() => 0, [1]),
      maps.readOnly(new Map(entries)),
    ];
    for (const each of collections) {
      for (const held of [ref(each).value, reactive({ each }).each]) {
        assertEquals([held.size, [...ref(held[Symbol.iterator]()).value].length], [1, 1]);
      }
    }
    assertEquals(ref(list.grouped(String).at(0)).value.items.at(0), 1);

    const task = observableObject({ done: false });
    const done = new ObservableList([task]).filtered(({ done }) => done);
    let heard = 0;
    const state = reactive({ task, stop: done.observe(() => heard++), changes: done.changes() });
    state.task.done = true;
    state.stop();
    state.task.done = false;
    assert(heard === 1 && (await state.changes.next()).value[0].type === "add");
  });

  it("is a Svelte store", () => {
    const stock = new ObservableDictionary([["nut", 1]]);
    assertEquals(get(stock), [["nut", 1]]);
    const totals = [];
    const total = derived(stock, (entries) => entries.reduce((sum, [, n]) => sum + n, 0));
    const stop = total.subscribe((sum) => totals.push(sum));
    stock.batch(() => stock.set("bolt", 2).set("nut", 3));
    stop();
    stock.clear();
    assertEquals(totals, [1, 5]);
  });

  it("gives RxJS's from the snapshots, and completes when a view is disposed", () => {
    const list = new ObservableList([1]);
    const view = list.mapped((n) => n * 2);
    const seen = [];
    const subscription = from(list).pipe(map(String)).subscribe((text) => seen.push(text));
    from(view).subscribe({ complete: () => seen.push("done") });
    list.push(2);
    subscription.unsubscribe();
    list.push(3);
    view.dispose();
    assertEquals(seen, ["1", "1,2", "done"]);
  });

  it("goes on delivering after an observer's complete has thrown", () => {
    const list = new ObservableList();
    const view = list.sliced(0);
    view["@@observable"]().subscribe({ complete: () => JSON.parse("") });
    assertThrows(() => view.dispose(), SyntaxError);
    const sizes = [];
    list.observe(() => sizes.push(list.size));
    list.push(1);
    assertEquals(sizes, [1]);
  });
});
