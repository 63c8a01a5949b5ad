import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as fc from "fast-check";
import { ObservableList, observableObject } from "../mod.ts";
import { page } from "../testdata/page.ts";
import { assertSame } from "../testdata/replica.ts";
import { bindList } from "./mod.ts";

function bound(source, text = String) {
  const { document, element } = page("ul");
  const rendered = [];
  const stop = bindList(element, source, (item) => {
    rendered.push(item);
    return Object.assign(document.createElement("li"), { textContent: text(item) });
  });
  const nodes = () => [...element.children];
  return { element, rendered, stop, nodes, texts: () => nodes().map((node) => node.textContent) };
}

describe("bindList", () => {
  it("stays in step through random batches, and items that stay keep their nodes", async () => {
    const list = new ObservableList();
    const view = list.sliced(1, 7);
    const { nodes, texts } = bound(view);
    const batch = fc.array(fc.uniqueArray(fc.nat(11)), { maxLength: 3 });
    const property = fc.property(batch, (contents) => {
      const before = new Map(nodes().map((node) => [node.textContent, node]));
      list.batch(() => contents.forEach((items) => list.replaceAll(items)));
      assertEquals(texts(), view.toArray().map(String));
      for (const node of nodes()) assert((before.get(node.textContent) ?? node) === node);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("renders only what a batch leaves changed", () => {
    const list = new ObservableList("abc");
    const { rendered, texts } = bound(list);
    list.batch(() => {
      list.push("passing");
      list.set(0, "x");
      list.set(0, "y");
      list.move(1, 2);
      list.delete("passing");
    });
    assertEquals([rendered.join(""), texts().join("")], ["abcy", "ycb"]);
  });

  it("updates the node of a refreshed item as it moves", () => {
    const items = [1, 2].map((n) => observableObject({ n }));
    const { nodes, texts } = bound(
      new ObservableList(items).sorted((a, b) => a.n - b.n),
      (it) => `${it.n}`,
    );
    const before = nodes();
    items[0].n = 3;
    assertEquals(texts(), ["2", "3"]);
    assert(nodes()[1] === before[0]);
  });

  it("lets two rows swap nodes", () => {
    const { document, element } = page("div");
    const [a, b] = ["a", "b"].map((text) => document.createTextNode(text));
    const list = new ObservableList([a, b]);
    bindList(element, list, (node) => node);
    list.batch(() => (list.set(0, b), list.set(1, a)));
    assertEquals(element.textContent, "ba");
  });

  it("shows a string as text", () => {
    const { element } = page("div");
    bindList(element, new ObservableList(["<b>x</b>"]), (item) => item);
    assertEquals([element.children.length, element.textContent], [0, "<b>x</b>"]);
  });

  it("keeps the other rows right when rendering throws", () => {
    const list = new ObservableList(["a"]);
    const { texts } = bound(list, (item) => item.trim());
    assertThrows(() => list.addRange([null, "c"]), TypeError);
    assertEquals(texts(), ["a", "c"]);
    list.set(1, "b");
    assertEquals(texts(), ["a", "b", "c"]);
  });

  it("leaves the page alone once disposed, and refuses bad arguments", () => {
    const list = new ObservableList("a");
    const { stop, texts, element } = bound(list);
    stop[Symbol.dispose]();
    list.push("b");
    assertSame(texts(), ["a"]);
    assertThrows(() => bindList(null, list, String), TypeError, "element");
    assertThrows(() => bindList(element, [], String), TypeError, "observable");
    assertThrows(
      () => bindList(element, list.sliced(0, 1), () => {}),
      TypeError,
      "render must give",
    );
  });
});
