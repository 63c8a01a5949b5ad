import { getOrAdd } from "@interlock/collections/maps";
import type { Change } from "../change.ts";
import type { Dispatcher } from "../internal/dispatcher.ts";
import type { Selection } from "./selection.ts";
import { Labelled, SourceOrder } from "./source_order.ts";

/** What tells `filtered`, `mapped`, `sorted` and `grouped` apart. */
export interface Routes<T, U> {
  /** The selection that `item` belongs in, if any. */
  select(item: T): Selection<U> | undefined;
  /** What stands for `item` there. */
  project(item: T): U;
  /** Runs after `selection` may have changed. */
  settle?(selection: Selection<U>): void;
}

class Row<U> extends Labelled {
  item = undefined as U;
  selection: Selection<U> | undefined = undefined;
}

/** Passes each change of a source on to the selections that its items belong in. */
export class Router<T, U> {
  readonly #rows = new SourceOrder<Row<U>>();
  readonly #dispatcher: Dispatcher;
  readonly #routes: Routes<T, U>;

  constructor(dispatcher: Dispatcher, routes: Routes<T, U>) {
    this.#dispatcher = dispatcher;
    this.#routes = routes;
  }

  apply(change: Change<T>): void {
    switch (change.type) {
      case "add":
        return this.#add(change.index, change.items);
      case "remove":
        return this.#remove(change.index, change.items);
      case "move":
        return this.#move(change.from, change.to);
      default:
        return this.#update(this.#rows.at(change.index), change.item, change.type === "refresh");
    }
  }

  #add(index: number, items: readonly T[]): void {
    const rows = items.map((item, offset) => {
      const row = new Row<U>();
      this.#rows.insert(index + offset, row);
      this.#route(row, item);
      return row;
    });
    for (const [selection, members] of bySelection(rows)) {
      selection.admit(members);
      this.#routes.settle?.(selection);
    }
  }

  #remove(index: number, items: readonly T[]): void {
    for (const [selection, members] of bySelection(items.map(() => this.#rows.removeAt(index)))) {
      selection.expel(members);
      this.#routes.settle?.(selection);
    }
  }

  #move(from: number, to: number): void {
    const row = this.#rows.removeAt(from);
    this.#rows.insert(to, row);
    if (!row.selection) return;
    row.selection.reposition(row);
    this.#routes.settle?.(row.selection);
  }

  #update(row: Row<U>, item: T, isRefresh: boolean): void {
    const previous = row.selection;
    this.#route(row, item);
    if (previous && previous !== row.selection) {
      previous.expel([row]);
      this.#routes.settle?.(previous);
    }
    if (!row.selection) return;
    row.selection.update(row, isRefresh);
    this.#routes.settle?.(row.selection);
  }

  /** An item that a view's function throws for is left out, and the write rethrows the error. */
  #route(row: Row<U>, item: T): void {
    try {
      row.item = this.#routes.project(item);
      row.selection = this.#routes.select(item);
    } catch (error) {
      row.selection = undefined;
      this.#dispatcher.errors.push(error);
    }
  }
}

function bySelection<U>(rows: readonly Row<U>[]): Map<Selection<U>, Row<U>[]> {
  const groups = new Map<Selection<U>, Row<U>[]>();
  for (const row of rows) if (row.selection) getOrAdd(groups, row.selection, () => []).push(row);
  return groups;
}
