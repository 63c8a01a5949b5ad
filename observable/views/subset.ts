// Items may be mutated before their `refresh` arrives, several at once, and a binary search that
// meets such an item can go astray. So the invariant kept here is local: any two neighbours are in
// order unless one of them still awaits its refresh. Whenever a departure makes new neighbours they
// are compared, and if they are out of order the whole subset is sorted again.

import type { Handle } from "@interlock/collections/internal";
import { moves, removals } from "../internal/diff.ts";
import type { Dispatcher } from "../internal/dispatcher.ts";
import { Store } from "../internal/store.ts";

export interface Member<T> extends Handle {
  item: T;
  /** Ascends with the member's place in the source. */
  readonly label: number;
}

/**
 * Some of a source's items, ordered by `compare` and then as in the source. A member that `compare`
 * throws for is left out.
 */
export class Subset<T> extends Store<T, Member<T>> {
  readonly #compare: ((a: T, b: T) => number) | undefined;

  constructor(dispatcher: Dispatcher, compare?: (a: T, b: T) => number) {
    super(dispatcher);
    this.#compare = compare;
  }

  /** Adds `members`, which are in source order, with one change for each run of neighbours. */
  insert(members: Member<T>[]): void {
    const sorted = this.#compare && members.length > 1 ? this.#trySort(members) : members;
    if (!sorted) return members.forEach((member) => this.insert([member]));
    for (let start = 0, end = 1; start < sorted.length; start = end++) {
      try {
        const first = sorted[start];
        // With nothing to compare it to, a bad first item would get in and keep all others out.
        if (this.items.size === 0) this.#compare?.(first.item, first.item);
        const index = this.#search(first);
        while (end < sorted.length && this.#fitsBefore(sorted[end], index)) end++;
        const run = sorted.slice(start, end);
        this.apply({ type: "add", index, items: run.map((member) => member.item) }, run);
      } catch (error) {
        this.dispatcher.errors.push(error);
        end = start + 1;
      }
    }
  }

  remove(members: readonly Member<T>[]): void {
    const indices = members.map((member) => this.items.indexOf(member)).filter((at) => at >= 0);
    let isSorted = true;
    for (const change of removals(this.items, indices.sort((a, b) => a - b))) {
      this.apply(change);
      isSorted &&= this.#isSortedAt(change.index);
    }
    if (!isSorted) this.sortAgain();
  }

  /** Reports that `member` has a new item, or the same one changed, and moves it if need be. */
  update(member: Member<T>, isRefresh: boolean): void {
    const index = this.items.indexOf(member);
    if (index < 0) return this.insert([member]);
    const { item } = member, previous = this.items.at(index);
    if (!Object.is(previous, item)) this.apply({ type: "replace", index, item, previous });
    else if (isRefresh) this.apply({ type: "refresh", index, item });
    if (this.#compare) this.reposition(member, index);
  }

  /** Moves `member` to where it now belongs. */
  reposition(member: Member<T>, from: number = this.items.indexOf(member)): void {
    if (from < 0) return;
    let to: number;
    try {
      if (from > 0 && this.#fitsBefore(member, from - 1)) to = this.#search(member, false);
      else if (!this.#fitsBefore(member, from + 1)) to = this.#search(member, true) - 1;
      else return;
    } catch (error) {
      this.dispatcher.errors.push(error);
      return this.remove([member]);
    }
    if (from !== to) this.apply({ type: "move", from, to, item: member.item });
    if (!this.#isSortedAt(to < from ? from + 1 : from)) this.sortAgain();
  }

  /** Sorts the members with the fewest moves. Returns false, and moves none, if `compare` throws. */
  sortAgain(): boolean {
    const { items } = this, sorted = this.#trySort(items.handles());
    if (!sorted) return false;
    const order = sorted.map((member) => items.indexOf(member));
    for (const change of moves(items.slice(), order)) this.apply(change);
    return true;
  }

  /** The index before which `member` belongs. If it is present, it counts as `isSelfBefore`. */
  #search(member: Member<T>, isSelfBefore = false): number {
    const compare = this.#compare;
    const { item, label } = member;
    return this.items.search((otherItem, other) =>
      other === member ? isSelfBefore : (compare?.(otherItem, item) || other.label - label) < 0
    );
  }

  #fitsBefore(member: Member<T>, index: number): boolean {
    const { items } = this;
    if (index === items.size) return true;
    const order = this.#compare?.(member.item, items.at(index));
    return (order || member.label - items.handleAt(index).label) < 0;
  }

  /** Whether the members on either side of the boundary at `index` are in order. */
  #isSortedAt(index: number): boolean {
    if (!this.#compare || index === 0) return true;
    try {
      return this.#fitsBefore(this.items.handleAt(index - 1), index);
    } catch {
      return true; // One of the two awaits a refresh, which will report the error.
    }
  }

  #trySort(members: readonly Member<T>[]): Member<T>[] | undefined {
    const compare = this.#compare;
    try {
      return members.toSorted((a, b) => compare?.(a.item, b.item) || a.label - b.label);
    } catch {
      return undefined; // The error is reported when the member at fault is placed on its own.
    }
  }
}
