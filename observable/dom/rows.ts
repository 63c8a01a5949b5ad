// A batch is first applied to a list of rows, and only its net effect reaches the page. An item
// that passes through a view within one batch is never rendered, and one that leaves and comes back
// keeps its node.

import { Handle, IndexedTree } from "@interlock/collections/internal";
import { getOrAdd } from "@interlock/collections/maps";
import { describe } from "@interlock/sync/internal";
import type { Change, Unsubscribe } from "../change.ts";
import { throwAll } from "../internal/dispatcher.ts";
import type { ObservableSequence } from "../sequence.ts";
import { place } from "./placement.ts";
import { keepingFocus } from "./selection.ts";

/** How a binding makes and updates the node of an item. */
export interface Renderer<T> {
  /** The node for `item`: `node` itself, brought up to date, or another to take its place. */
  render(item: T, node: ChildNode | undefined, isSameItem: boolean): ChildNode;
  /** Runs `work`, during which nodes may lose the focus without the user's doing. */
  rearranging?(work: () => void): void;
}

const NOTHING = Symbol("nothing");

class Row<T> extends Handle {
  node: ChildNode | undefined = undefined;
  /** The item that `node` shows. */
  rendered: T | typeof NOTHING = NOTHING;
  needsRender = true;
  needsPlace = true;

  constructor(public item: T) {
    super();
  }
}

class Rows<T> {
  readonly #rows = new IndexedTree<Row<T>, Row<T>>();
  readonly #touched = new Set<Row<T>>();
  readonly #removed = new Map<T, Row<T>[]>();

  constructor(readonly parent: Element, readonly renderer: Renderer<T>) {}

  apply(changes: readonly Change<T>[]): void {
    for (const change of changes) this.#note(change);
    const errors: unknown[] = [];
    // Only a node that stays can lose the focus or the selection by what is done to it.
    const disturbsNodes = [...this.#touched].some((row) => row.node);
    const update = () => this.#commit(errors);
    const commit = disturbsNodes ? () => keepingFocus(this.parent, update) : update;
    if (this.renderer.rearranging) this.renderer.rearranging(commit);
    else commit();
    throwAll(errors);
  }

  #note(change: Change<T>): void {
    if (change.type === "add") {
      change.items.forEach((item, offset) => {
        const row = this.#removed.get(item)?.pop() ?? new Row(item);
        row.needsRender = true; // It may have changed while it was out.
        this.#insert(change.index + offset, row);
      });
    } else if (change.type === "remove") {
      for (const item of change.items) {
        const row = this.#rows.removeAt(change.index);
        this.#touched.delete(row);
        if (row.node) getOrAdd(this.#removed, item, () => []).push(row);
      }
    } else if (change.type === "move") {
      this.#insert(change.to, this.#rows.removeAt(change.from));
    } else {
      const row = this.#rows.at(change.index);
      row.item = change.item;
      row.needsRender = true;
      this.#touched.add(row);
    }
  }

  #insert(index: number, row: Row<T>): void {
    this.#rows.insert(index, row, row);
    row.needsPlace = true;
    this.#touched.add(row);
  }

  #commit(errors: unknown[]): void {
    for (const rows of this.#removed.values()) for (const row of rows) row.node!.remove();
    const indices = Int32Array.from(this.#touched, (row) => this.#rows.indexOf(row)).sort();
    this.#removed.clear();
    this.#touched.clear();
    // Nothing is placed until all is rendered, since one row may take over the node of another.
    for (const index of indices) {
      const row = this.#rows.at(index);
      if (row.needsRender) this.#render(row, errors);
    }
    for (const index of indices) {
      const row = this.#rows.at(index);
      const previous = index > 0 ? this.#rows.at(index - 1).node : undefined;
      if (row.needsPlace) place(this.parent, row.node!, previous);
      row.needsRender = row.needsPlace = false;
    }
  }

  /** An item that fails to render shows nothing, and the other rows stay in step. */
  #render(row: Row<T>, errors: unknown[]): void {
    const { item, node: old } = row;
    const reusable = row.rendered === NOTHING ? undefined : old;
    try {
      row.node = this.renderer.render(item, reusable, Object.is(item, row.rendered));
      row.rendered = item;
    } catch (error) {
      errors.push(error);
      row.node = this.parent.ownerDocument.createComment("");
      row.rendered = NOTHING;
    }
    if (row.node === old) return;
    old?.remove();
    row.needsPlace = true;
  }
}

/** Makes the children of `parent` the nodes of the items of `source`, now and after each batch. */
export function bindRows<T>(
  parent: Element,
  source: ObservableSequence<T>,
  renderer: Renderer<T>,
): Unsubscribe {
  if (typeof source?.observe !== "function") {
    throw new TypeError(
      `Cannot bind ${describe(source)}: it must be an observable collection or view`,
    );
  }
  const rows = new Rows(parent, renderer);
  parent.replaceChildren();
  // Rendering may itself write to the source: such changes wait until the first rendering is done.
  const backlog: (readonly Change<T>[])[] = [[{ type: "add", index: 0, items: source.toArray() }]];
  let receive = (changes: readonly Change<T>[]): unknown => backlog.push(changes);
  const unsubscribe = source.observe((changes) => receive(changes));
  try {
    for (const changes of backlog) rows.apply(changes);
  } catch (error) {
    unsubscribe();
    throw error;
  }
  backlog.length = 0;
  receive = (changes) => rows.apply(changes);
  return unsubscribe;
}
