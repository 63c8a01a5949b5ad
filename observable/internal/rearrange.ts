import type { Handle } from "@interlock/collections/internal";
import type { Store } from "./store.ts";

/** Puts all the items of `store` in the order of `handles`, with as few moves as possible. */
export function rearrange<T, H extends Handle>(store: Store<T, H>, handles: readonly H[]): void {
  const { items } = store;
  const stays = markLongestAscent(handles.map((handle) => items.indexOf(handle)));
  for (let i = 0; i < handles.length; i++) {
    if (stays[i]) continue;
    const after = i === 0 ? -1 : items.indexOf(handles[i - 1]);
    const from = items.indexOf(handles[i]);
    store.move(from, from < after ? after : after + 1);
  }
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
