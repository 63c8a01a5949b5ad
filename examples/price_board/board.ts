import type { ObservableSequence } from "@interlock/observable";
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

/** Shows one page of `quotes`, and wires up searching, sorting, paging and editing. */
export function showBoard(
  quotes: ObservableSequence<Row>,
  setPrice: (symbol: string, price: number) => void,
): void {
  const columns = [
    column("Symbol", ([symbol]) => symbol, { text: ([symbol]) => symbol }),
    column("Price", ([, { price }]) => price, {
      text: ([, { price }]) => price.toFixed(2),
      edit: ([symbol], text) => setPrice(symbol, parsePrice(text)),
    }),
    column("Open", ([, { open }]) => open, { text: ([, { open }]) => open.toFixed(2) }),
    column("Change", change, { text: (row) => signed(change(row)), className: trend }),
    column("Change %", percent, { text: (row) => `${signed(percent(row))}%`, className: trend }),
  ];
  const search = byId<HTMLInputElement>("search");
  let order = { column: columns[0], sign: 1 };
  let hide = show();

  /** Builds the views for the present search and order; gives the function that ends them. */
  function show(): () => void {
    const query = search.value.trim().toUpperCase();
    const { column, sign } = order;
    const matches = quotes.filtered(([symbol]) => symbol.includes(query));
    const page = matches.sorted((a, b) => sign * column.compare(a, b)).sliced(0, PAGE_SIZE);
    const unbind = bindTable(byId("board"), page, columns);
    column.header.parentElement!.ariaSort = sign > 0 ? "ascending" : "descending";
    showPager(matches.size, (start) => page.setRange(start, start + PAGE_SIZE));
    return () => {
      unbind();
      matches.dispose(); // and with it the views made from it
    };
  }

  function showAgain(): void {
    hide();
    hide = show();
  }

  search.oninput = showAgain;
  for (const column of columns) {
    column.header.onclick = () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      showAgain();
      column.header.focus();
    };
  }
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
