// Works out the changes that turn one sequence into another, without making them.

import { Handle, IndexedTree } from "@interlock/collections/internal";
import { getOrAdd } from "@interlock/collections/maps";
import type { Change } from "../change.ts";

/** Removes the items at `indices`, which ascend: one change for each run, the last run first. */
export function removals<T>(
  items: { slice(start: number, end: number): T[] },
  indices: readonly number[],
): (Change<T> & { type: "remove" })[] {
  const changes: (Change<T> & { type: "remove" })[] = [];
  for (let end = indices.length; end > 0;) {
    let start = end - 1;
    while (start > 0 && indices[start - 1] === indices[start] - 1) start--;
    const index = indices[start];
    changes.push({ type: "remove", index, items: items.slice(index, index + end - start) });
    end = start;
  }
  return changes;
}

/** The fewest moves that arrange `items` as `order` says, which lists their present indices. */
export function moves<T>(items: readonly T[], order: readonly number[]): Change<T>[] {
  const stays = markLongestAscent(order), changes: Change<T>[] = [];
  if (!stays.includes(0)) return changes;
  const places = new IndexedTree<undefined, Handle>(), handles = items.map(() => new Handle());
  handles.forEach((handle, index) => places.insert(index, undefined, handle));
  order.forEach((original, i) => {
    if (stays[i]) return;
    const after = i === 0 ? -1 : places.indexOf(handles[order[i - 1]]);
    const from = places.indexOf(handles[original]), to = from < after ? after : after + 1;
    if (from === to) return;
    places.removeAt(from);
    places.insert(to, undefined, handles[original]);
    changes.push({ type: "move", from, to, item: items[original] });
  });
  return changes;
}

/**
 * The fewest changes that turn `present` into `wanted`. `matches` has, for each wanted item, the
 * index of the present one that it continues, or -1; `update` returns any change between those two.
 */
export function differences<T>(present: readonly T[], wanted: readonly T[], { matches, update }: {
  matches: readonly number[];
  update(index: number, previous: T): Change<T>[];
}): Change<T>[] {
  const matched = new Set(matches), kept: T[] = [], gone: number[] = [];
  const keptIndices = present.map((item, index) => {
    if (matched.has(index)) return kept.push(item) - 1;
    gone.push(index);
    return -1;
  });
  const order = matches.filter((match) => match >= 0).map((match) => keptIndices[match]);
  const changes = [...removals(present, gone), ...moves(kept, order)];
  for (let index = 0, end = 1; index < wanted.length; index = end++) {
    if (matches[index] >= 0) {
      changes.push(...update(index, present[matches[index]]));
    } else {
      while (matches[end] < 0) end++;
      changes.push({ type: "add", index, items: wanted.slice(index, end) });
    }
  }
  return changes;
}

/** For each of `wanted`, the index of its first occurrence in `present` not yet taken, or -1. */
export function matchByIdentity<T>(present: readonly T[], wanted: readonly T[]): number[] {
  const free = new Map<T, number[]>();
  for (let i = present.length - 1; i >= 0; i--) getOrAdd(free, present[i], () => []).push(i);
  return wanted.map((item) => free.get(item)?.pop() ?? -1);
}

/** Marks a longest increasing subsequence of `values`, by patience sorting. */
function markLongestAscent(values: readonly number[]): Uint8Array {
  // `ends[k]` ends the ascent of length k + 1 whose last value is least.
  const ends: number[] = [];
  const predecessors = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    let low = 0;
    for (let high = ends.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (values[ends[middle]] < values[i]) low = middle + 1;
      else high = middle;
    }
    predecessors[i] = low === 0 ? -1 : ends[low - 1];
    ends[low] = i;
  }
  const marks = new Uint8Array(values.length);
  for (let i = ends.at(-1) ?? -1; i >= 0; i = predecessors[i]) marks[i] = 1;
  return marks;
}
