import { KeyedCollection, type ReadonlyObservableDictionary } from "@interlock/observable";
import { bindTable, type Column } from "@interlock/observable/dom";
import { byId, whole } from "./elements.ts";
import { type Quote, toCents } from "./market.ts";

type Row = readonly [symbol: string, quote: Quote];
type SortableColumn = Column<Row> & { header: HTMLButtonElement; compare(a: Row, b: Row): number };

const PAGE_SIZE = 15;
const MAX_PRICE = 1_000_000;

const change = ([, { price, open }]: Row) => price - open;
const percent = (row: Row) => 100 * change(row) / row[1].open;
const signed = (n: number) => `${n > 0 ? "+" : n < 0 ? "−" : ""}${Math.abs(n).toFixed(2)}`;
const trend = (row: Row) => change(row) > 0 ? "up" : change(row) < 0 ? "down" : "";

function column(
  title: string,
  valueOf: (row: Row) => number | string,
  rest: Omit<Column<Row>, "header">,
): SortableColumn {
  const header = Object.assign(document.createElement("button"), { textContent: title });
  const compare = (a: Row, b: Row) =>
    Number(valueOf(a) > valueOf(b)) - Number(valueOf(a) < valueOf(b));
  return { ...rest, header, compare };
}

function parsePrice(text: string): number {
  const price = /^\s*\d*\.?\d+\s*$/.test(text) ? Number(text) : NaN;
  if (price >= 0.01 && price <= MAX_PRICE) return toCents(price);
  throw new RangeError(`"${text}" is not a price: enter 0.01 to ${whole.format(MAX_PRICE)}.`);
}

function createColumns(setPrice: (symbol: string, price: number) => void): SortableColumn[] {
  return [
    column("Symbol", ([symbol]) => symbol, { text: ([symbol]) => symbol }),
    column("Price", ([, { price }]) => price, {
      text: ([, { price }]) => price.toFixed(2),
      edit: ([symbol], text) => setPrice(symbol, parsePrice(text)),
    }),
    column("Open", ([, { open }]) => open, { text: ([, { open }]) => open.toFixed(2) }),
    column("Change", change, { text: (row) => signed(change(row)), className: trend }),
    column("Change %", percent, { text: (row) => `${signed(percent(row))}%`, className: trend }),
  ];
}

/** Shows one page of `quotes`, and wires up searching, sorting, paging and editing. */
export function showBoard(
  quotes: ReadonlyObservableDictionary<string, Quote>,
  setPrice: (symbol: string, price: number) => void,
): void {
  const columns = createColumns(setPrice);
  const table = byId<HTMLTableElement>("board"), search = byId<HTMLInputElement>("search");
  let query = "";
  let order = { column: columns[0], sign: 1 };

  const matches = quotes.filtered(([symbol]) => symbol.includes(query));
  const sorted = matches.sorted((a, b) => order.sign * order.column.compare(a, b));
  const page = sorted.sliced(0, PAGE_SIZE);
  const shown = new KeyedCollection(([symbol]: Row) => symbol);

  /** Shows the page, but keeps the row that is being edited even if prices have moved it off. */
  function showPage(): void {
    const rows = page.toArray();
    const index = table.querySelector<HTMLTableRowElement>("tr:has(td:focus)")?.sectionRowIndex;
    const edited = index === undefined ? undefined : shown.at(index)![0];
    if (edited !== undefined && !rows.some(([symbol]) => symbol === edited)) {
      rows.splice(index!, 0, quotes.at(quotes.indexOf(edited))!);
    }
    shown.replaceAll(rows.slice(0, PAGE_SIZE));
  }

  function showFirstPage(): void {
    for (const { header } of columns) header.parentElement!.ariaSort = null;
    order.column.header.parentElement!.ariaSort = order.sign > 0 ? "ascending" : "descending";
    showPager(matches.size, (start) => {
      page.setRange(start, start + PAGE_SIZE);
      showPage();
    });
  }

  search.oninput = () => {
    query = search.value.trim().toUpperCase();
    matches.refresh();
    showFirstPage();
  };
  for (const column of columns) {
    column.header.onclick = () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      sorted.refresh();
      showFirstPage();
    };
  }
  // The focus has not yet arrived elsewhere while this event runs.
  table.addEventListener("focusout", () => setTimeout(showPage));
  quotes.observe(showPage);
  bindTable(table, shown, columns);
  showFirstPage();
}

function showPager(count: number, turnTo: (start: number) => void, start = 0): void {
  const end = Math.min(start + PAGE_SIZE, count);
  turnTo(start);
  byId("range").textContent = count === 0
    ? "No symbol matches"
    : `${whole.format(start + 1)}–${whole.format(end)} of ${whole.format(count)}`;
  for (
    const [id, target] of [["previous", start - PAGE_SIZE], ["next", start + PAGE_SIZE]] as const
  ) {
    const button = byId<HTMLButtonElement>(id);
    button.disabled = target < 0 || target >= count;
    button.onclick = () => showPager(count, turnTo, target);
  }
}
