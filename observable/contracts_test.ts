import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { from, map } from "rxjs";
import { derived, get } from "svelte/store";
import { ObservableDictionary, ObservableList, observableObject } from "./mod.ts";
import { page } from "./testdata/page.ts";

describe("framework contracts", () => {
  it("is a store for React's useSyncExternalStore", async () => {
    const { window, document, element } = page("div");
    const globals = { window, document, IS_REACT_ACT_ENVIRONMENT: true };
    Object.assign(globalThis, globals);
    try {
      const { act, createElement, useSyncExternalStore } = await import("react");
      const { createRoot } = await import("react-dom/client");
      const first = observableObject({ name: "b" });
      const list = new ObservableList([first]);
      const view = list.sorted((a, b) => a.name.localeCompare(b.name));
      let renders = 0;
      const Names = () => {
        renders++;
        return useSyncExternalStore(view.subscribe, view.getSnapshot).map(({ name }) => name)
          .join();
      };
      const root = createRoot(element);
      await act(() => root.render(createElement(Names)));
      await act(() => list.addRange([{ name: "c" }, { name: "a" }]));
      assertEquals(element.textContent, "a,b,c");
      await act(() => void (first.name = "bb"));
      assertEquals([element.textContent, renders], ["a,bb,c", 3]);
      await act(() => root.unmount());
    } finally {
      for (const name of Object.keys(globals)) delete globalThis[name];
    }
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
