import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { ObservableDictionary } from "../mod.ts";
import { page } from "../testdata/page.ts";
import { bindTable } from "./mod.ts";

function bound(edit) {
  const { window, element: table } = page("table");
  const stock = new ObservableDictionary([["<i>nut</i>", 1], ["bolt", 2]]);
  edit ??= ([name], text) => {
    if (!/^\d+$/.test(text)) throw new Error(`<b>${text}</b> is no count`);
    stock.set(name, Number(text));
  };
  const stop = bindTable(table, stock.sorted(([, a], [, b]) => a - b), [
    { header: "<u>Part</u>", text: ([name]) => name },
    { header: "Count", text: ([, count]) => count, edit },
  ]);
  const cell = table.querySelectorAll("tbody td")[1];
  return {
    table,
    stock,
    cell,
    stop,
    type: (text) => (cell.focus(), cell.textContent = text),
    press: (key) => cell.dispatchEvent(new window.KeyboardEvent("keydown", { key, bubbles: true })),
    reason: () => table.querySelector("[role=alert]")?.textContent,
  };
}

describe("bindTable", () => {
  it("shows headers and items as text", () => {
    const { table } = bound();
    assertEquals(table.textContent, "<u>Part</u>Count<i>nut</i>1bolt2");
    assertEquals(table.querySelectorAll("u, i").length, 0);
  });

  it("writes an edit back, and the row keeps its node as it moves", () => {
    const { table, stock, cell, type, press } = bound();
    type("007");
    press("Enter");
    assertEquals([stock.get("<i>nut</i>"), cell.textContent], [7, "7"]);
    assert(table.querySelectorAll("tbody td")[3] === cell);
  });

  it("shows why an edit threw, and changes nothing", () => {
    const { stock, cell, type, press, reason } = bound();
    type("x");
    press("Enter");
    assertEquals([reason(), cell.getAttribute("aria-invalid")], ["<b>x</b> is no count", "true"]);
    press("Escape");
    assertEquals([reason(), cell.textContent, stock.get("<i>nut</i>")], [undefined, "1", 1]);
  });

  it("takes the reason away when the old text is put back", () => {
    const { cell, type, press, reason } = bound();
    for (const text of ["x", "1"]) {
      type(text);
      press("Enter");
    }
    assertEquals([reason(), cell.getAttribute("aria-invalid")], [undefined, null]);
  });

  it("shows why an edit rejected", async () => {
    const failure = Promise.reject(new Error("offline"));
    const { type, press, reason } = bound(() => failure);
    type("5");
    press("Enter");
    await failure.catch(() => {});
    assertEquals(reason(), "offline");
  });

  it("holds an update back from the cell that is being edited", () => {
    const { stock, cell, type, press } = bound();
    type("5");
    stock.set("<i>nut</i>", 0);
    assertEquals(cell.textContent, "5");
    press("Escape");
    assertEquals(cell.textContent, "0");
  });

  it("does not write stale text back when an untouched cell is left", () => {
    const { stock, cell } = bound();
    cell.focus();
    stock.set("<i>nut</i>", 0);
    cell.blur();
    assertEquals([cell.textContent, stock.get("<i>nut</i>")], ["0", 0]);
  });

  it("stops updating and editing once disposed, and refuses bad arguments", () => {
    const { table, stock, stop } = bound();
    stop();
    stock.clear();
    assertEquals(table.querySelectorAll("tbody tr").length, 2);
    assertEquals(table.querySelectorAll("[contenteditable]").length, 0);
    assertThrows(() => bindTable(table.parentNode, stock, []), TypeError, "<table>");
    assertThrows(() => bindTable(table, stock, [{ header: "" }]), TypeError, "column 0");
    assertThrows(() => bindTable(table, stock, [{ text: String }]), TypeError, "header");
  });
});
