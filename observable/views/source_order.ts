// Order maintenance (Bender, Cole, Demaine, Farach-Colton and Zito, 2002): every row carries a
// number that ascends with its place in the source, so any two rows compare in O(1). When no number
// is free between two neighbours, the smallest aligned range around them that is sparse enough is
// spread out evenly, at an amortized cost of O(log n).

import { Handle, IndexedTree } from "@interlock/collections/internal";

const LABEL_LIMIT = 2 ** 52;
/** The gap left by an addition at either end, where most of them happen. */
const STEP = 2 ** 20;
/** A range twice as wide may hold this many times as many rows. */
const CAPACITY_GROWTH = 1.5;

/** Something with a place in a source. Its handle is free for a view to use. */
export class Labelled extends Handle {
  label = 0;
}

/** One row for each item of a source, in its order. */
export class SourceOrder<R extends Labelled> {
  readonly #rows = new IndexedTree<R>();

  at(index: number): R {
    return this.#rows.at(index);
  }

  toArray(): R[] {
    return this.#rows.slice();
  }

  insert(index: number, row: R): void {
    const rows = this.#rows;
    const before = index > 0 ? rows.at(index - 1).label : -1;
    const after = index < rows.size ? rows.at(index).label : LABEL_LIMIT;
    const gap = Math.floor((after - before) / 2);
    if (rows.size === 0 || (index > 0 && index < rows.size)) row.label = before + gap;
    else row.label = index > 0 ? before + Math.min(gap, STEP) : after - Math.min(gap, STEP);
    rows.insert(index, row);
    if (gap === 0) this.#spreadAround(index, Math.max(before, 0));
  }

  removeAt(index: number): R {
    return this.#rows.removeAt(index);
  }

  #spreadAround(index: number, label: number): void {
    const rows = this.#rows;
    let [start, end] = [index, index + 1];
    for (let width = 2, capacity = CAPACITY_GROWTH;; width *= 2, capacity *= CAPACITY_GROWTH) {
      const low = label - label % width;
      while (start > 0 && rows.at(start - 1).label >= low) start--;
      while (end < rows.size && rows.at(end).label < low + width) end++;
      if (end - start > capacity) continue;
      const gap = Math.floor(width / (end - start + 1));
      if (gap === 0) continue;
      for (let i = start; i < end; i++) rows.at(i).label = low + gap * (i - start + 1);
      return;
    }
  }
}
