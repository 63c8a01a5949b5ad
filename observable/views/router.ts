import { getOrAdd } from "@interlock/collections/maps";
import type { Change } from "../change.ts";
import type { AnyStore } from "../internal/store.ts";
import { Link, type LinkOwner, runAsOwner, supersedeLinks, type Updater } from "./link.ts";
import { Labelled, SourceOrder } from "./source_order.ts";
import type { Subset } from "./subset.ts";

/** What tells `filtered`, `mapped`, `sorted` and `grouped` apart. */
export interface Routes<T, U> {
  /** The subset that `item` belongs in, if any. */
  select(item: T): Subset<U> | undefined;
  /** What stands for `item` there, if not itself. */
  project?(item: T): U;
  /** Runs after `subset` may have changed. */
  afterChange?(subset: Subset<U>): void;
  /** Runs after the view was closed. */
  close?(): void;
}

/** One item of the source, and where it went. */
export class Row<T, U> extends Labelled implements LinkOwner {
  input = undefined as T;
  item = undefined as U;
  subset: Subset<U> | undefined = undefined;
  links: LinkOwner["links"] = undefined;
}

/** Rows in source order, for each subset that they leave or join. */
export type RowsBySubset<T, U> = Map<Subset<U>, Row<T, U>[]>;

/** Passes each change of a source on to the subsets that its items belong in. */
export class Router<T, U> implements Updater<T> {
  readonly rows: SourceOrder<Row<T, U>> = new SourceOrder();
  readonly #source: AnyStore<T>;
  readonly #routes: Routes<T, U>;

  /** Fills `view` from `source` and keeps it in step. Throws the first error of the filling. */
  constructor(source: AnyStore<T>, view: AnyStore<unknown>, routes: Routes<T, U>) {
    this.#source = source;
    this.#routes = routes;
    const { dispatcher } = source, earlierErrors = dispatcher.errors.length;
    dispatcher.refusingWrites(() => this.#add(0, source.items.slice()));
    if (dispatcher.errors.length > earlierErrors) throw dispatcher.errors.splice(earlierErrors)[0];
    new Link(source, view, this);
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
        return this.#update(this.rows.at(change.index), change.item, change.type === "refresh");
    }
  }

  resume(diff: (seen: readonly T[], present: readonly T[]) => Change<T>[]): void {
    const seen = this.rows.toArray().map((row) => row.input);
    for (const change of diff(seen, this.#source.items.slice())) this.apply(change);
  }

  suspend(): void {
    this.rows.toArray().forEach(supersedeLinks);
  }

  close(): void {
    this.#routes.close?.();
  }

  /** Asks about every item again. Returns the rows that the caller must then take out and put in. */
  reroute(): { leaving: RowsBySubset<T, U>; joining: RowsBySubset<T, U> } {
    const leaving: RowsBySubset<T, U> = new Map(), joining: RowsBySubset<T, U> = new Map();
    for (const row of this.rows.toArray()) {
      const previous = row.subset;
      this.#route(row, row.input);
      if (row.subset === previous) continue;
      file(leaving, previous, row);
      file(joining, row.subset, row);
    }
    return { leaving, joining };
  }

  #add(index: number, items: readonly T[]): void {
    const joining: RowsBySubset<T, U> = new Map();
    items.forEach((item, offset) => {
      const row = new Row<T, U>();
      this.rows.insert(index + offset, row);
      this.#route(row, item);
      file(joining, row.subset, row);
    });
    for (const [subset, rows] of joining) {
      subset.insert(rows);
      this.#routes.afterChange?.(subset);
    }
  }

  #remove(index: number, items: readonly T[]): void {
    const leaving: RowsBySubset<T, U> = new Map();
    for (let i = 0; i < items.length; i++) {
      const row = this.rows.removeAt(index);
      supersedeLinks(row);
      file(leaving, row.subset, row);
    }
    for (const [subset, rows] of leaving) {
      subset.remove(rows);
      this.#routes.afterChange?.(subset);
    }
  }

  #move(from: number, to: number): void {
    const row = this.rows.removeAt(from);
    this.rows.insert(to, row);
    if (!row.subset) return;
    row.subset.reposition(row);
    this.#routes.afterChange?.(row.subset);
  }

  #update(row: Row<T, U>, item: T, isRefresh: boolean): void {
    const previous = row.subset;
    this.#route(row, item);
    if (previous && previous !== row.subset) {
      previous.remove([row]);
      this.#routes.afterChange?.(previous);
    }
    if (!row.subset) return;
    row.subset.update(row, isRefresh);
    this.#routes.afterChange?.(row.subset);
  }

  /** An item that a view's function throws for is left out, and the write rethrows the error. */
  #route(row: Row<T, U>, item: T): void {
    const { project, select } = this.#routes;
    row.input = item;
    try {
      runAsOwner(row, () => {
        row.item = project ? project(item) : item as unknown as U;
        row.subset = select(item);
      });
    } catch (error) {
      row.subset = undefined;
      this.#source.dispatcher.errors.push(error);
    }
  }
}

function file<T, U>(rows: RowsBySubset<T, U>, subset: Subset<U> | undefined, row: Row<T, U>): void {
  if (subset) getOrAdd(rows, subset, () => []).push(row);
}
