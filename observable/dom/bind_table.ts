import { assertFunction, describe } from "@interlock/sync/internal";
import type { Unsubscribe } from "../change.ts";
import { subscription } from "../internal/subscription.ts";
import type { ObservableSequence } from "../sequence.ts";
import { CellEditor, showText } from "./cell_editor.ts";
import { bindRows } from "./rows.ts";

/** One column of {@linkcode bindTable}. */
export interface Column<T> {
  /** Text, or a node such as a button that sorts. */
  header: string | Node;
  /** What the cell of `item` shows, as text. */
  text(item: T): string | number;
  /** The class of the cell of `item`. */
  className?(item: T): string;
  /**
   * Makes the cells editable, and stores what the user typed. To refuse it, throw or reject: the
   * table shows the error's message.
   */
  edit?(item: T, text: string): unknown;
}

/**
 * Fills the head and body of `table` with a row for each item of `source`, and keeps them in step.
 *
 * Tab and the up and down arrows move between editable cells. Enter or leaving a cell stores an
 * edit, and Escape drops it; until then, updates leave that cell alone.
 *
 * @example
 * ```ts
 * import { ObservableDictionary } from "@interlock/observable";
 * import { bindTable } from "@interlock/observable/dom";
 *
 * export function show(table: HTMLTableElement, notes: ObservableDictionary<string, string>) {
 *   return bindTable(table, notes, [
 *     { header: "Name", text: ([name]) => name },
 *     { header: "Note", text: ([, note]) => note, edit: ([name], text) => notes.set(name, text) },
 *   ]);
 * }
 * ```
 */
export function bindTable<T>(
  table: HTMLTableElement,
  source: ObservableSequence<T>,
  columns: readonly Column<NoInfer<T>>[],
): Unsubscribe {
  checkArguments(table, columns);
  const create = elementFactory(table.ownerDocument);
  const body = create("tbody");
  const alert = create("span", { role: "alert" });
  const footer = create(
    "tfoot",
    {},
    create("tr", {}, create("td", { colspan: `${columns.length}` }, alert)),
  );
  const items = new WeakMap<Node, T>();
  const textOf = (column: Column<T>, row: Node) => String(column.text(items.get(row) as T) ?? "");

  const editor = new CellEditor(body, {
    cellOf(target) {
      const row = (target as Node).parentNode as HTMLElement | null;
      const column = row && items.has(row) && columns[[...row.children].indexOf(target as Element)];
      if (!column || !column.edit) return undefined;
      return {
        text: () => textOf(column, row),
        write: (text) => column.edit!(items.get(row) as T, text),
      };
    },
    showReason(reason) {
      alert.textContent = reason;
      if (reason) table.append(footer);
      else footer.remove();
    },
  });

  const unbind = bindRows(body, source, {
    render(item, node) {
      const row = node ??
        create("tr", {}, ...columns.map(({ edit }) => create("td", edit && EDITABLE)));
      items.set(row, item);
      columns.forEach((column, index) => {
        const cell = row.childNodes[index] as HTMLElement;
        const className = column.className?.(item) ?? cell.className;
        if (cell.className !== className) cell.className = className;
        if (!editor.isEditing(cell)) showText(cell, textOf(column, row));
      });
      return row;
    },
    rearranging: (work) => editor.ignoringFocus(work),
  });

  const headers = columns.map(({ header }) => create("th", { scope: "col" }, header));
  for (const part of [...table.children]) if (part.matches("thead, tbody, tr")) part.remove();
  table.append(create("thead", {}, create("tr", {}, ...headers)), body);

  return subscription(() => {
    const stopEditing = editor.listen();
    return () => {
      unbind();
      stopEditing();
      footer.remove();
      for (const cell of body.querySelectorAll("td")) cell.removeAttribute("contenteditable");
    };
  });
}

const EDITABLE = { contenteditable: "plaintext-only", spellcheck: "false" };

function elementFactory(document: Document) {
  return (tag: string, attributes: Record<string, string> = {}, ...children: (Node | string)[]) => {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  };
}

function checkArguments<T>(table: HTMLTableElement, columns: readonly Column<T>[]): void {
  if (table?.nodeName !== "TABLE") {
    throw new TypeError(`Cannot bind a table to ${describe(table)}: it must be a <table> element`);
  }
  if (!Array.isArray(columns)) {
    throw new TypeError(`Cannot use ${describe(columns)} as columns: it must be an array`);
  }
  columns.forEach((column, index) => {
    assertFunction(column?.text, `the text of column ${index}`);
    if (typeof column.header !== "string" && !column.header?.nodeType) {
      throw new TypeError(
        `Cannot use ${describe(column.header)} as the header of column ${index}: ` +
          "it must be a string or a node",
      );
    }
    for (const name of ["className", "edit"] as const) {
      if (column[name] !== undefined) {
        assertFunction(column[name], `the ${name} of column ${index}`);
      }
    }
  });
}
