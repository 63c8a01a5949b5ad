import { assertInteger } from "@interlock/sync/internal";
import type { Change } from "../change.ts";
import { type AnyStore, Store } from "../internal/store.ts";
import { Link, writeView } from "./link.ts";

/**
 * A copy of the items of `source` from one index up to another.
 *
 * @internal
 */
export class Slice<T> extends Store<T> {
  #source: AnyStore<T>;
  #start = 0;
  #end = 0;

  constructor(source: AnyStore<T>, start: number, end: number) {
    super(source.dispatcher);
    this.#source = source;
    this.#slide(start, end);
    new Link(source, this, {
      apply: (change) => this.#follow(change),
      resume: (diff) => {
        const present = source.items.slice(this.#start, this.#end);
        for (const change of diff(this.items.slice(), present)) this.apply(change);
      },
      // A disposed view that is kept must not keep its source alive.
      close: () => this.#source = this,
    });
  }

  setRange(start: number, end: number): void {
    writeView(this, "set the range", () => this.#slide(start, end));
  }

  /** Keeps the items that both ranges cover. */
  #slide(start: number, end: number): void {
    assertInteger(start, "start", [0, Number.MAX_SAFE_INTEGER]);
    if (end !== Infinity) assertInteger(end, "end", [start, Number.MAX_SAFE_INTEGER]);
    const oldStart = this.#start;
    [this.#start, this.#end] = [start, end];
    this.#keepFirst(Math.max(end - oldStart, 0));
    this.#remove(0, Math.min(start - oldStart, this.items.size));
    if (this.items.size > 0) this.#insert(0, this.#source.items.slice(start, oldStart));
    this.#fill();
  }

  #follow(change: Change<T>): void {
    if (change.type === "move") return this.#move(change);
    if (change.index >= this.#end) return;
    // What is added or removed before the slice shifts as many items across its first boundary.
    const first = Math.max(change.index, this.#start);
    const offset = first - this.#start;
    if (change.type === "add") {
      const items = this.#source.items.slice(
        first,
        Math.min(first + change.items.length, this.#end),
      );
      this.#keepFirst(this.#end - this.#start - items.length);
      this.#insert(offset, items);
    } else if (change.type === "remove") {
      this.#remove(offset, Math.min(change.items.length, this.items.size - offset));
      this.#fill();
    } else if (change.index === first) {
      this.apply({ ...change, index: offset });
    }
  }

  #move({ from, to, item }: Change<T> & { type: "move" }): void {
    const [start, end] = [this.#start, this.#end];
    const [low, high] = from < to ? [from, to] : [to, from];
    if (high < start || low >= end || start === end) return;
    if (low >= start && high < end) {
      return this.apply({ type: "move", from: from - start, to: to - start, item });
    }
    const clamp = (index: number) => Math.min(Math.max(index, start), end - 1);
    this.#remove(clamp(from) - start, 1);
    this.#insert(clamp(to) - start, [this.#source.items.at(clamp(to))]);
  }

  #insert(index: number, items: readonly T[]): void {
    if (items.length > 0) this.apply({ type: "add", index, items });
  }

  #remove(index: number, count: number): void {
    if (count <= 0) return;
    this.apply({ type: "remove", index, items: this.items.slice(index, index + count) });
  }

  #keepFirst(count: number): void {
    this.#remove(count, this.items.size - count);
  }

  #fill(): void {
    const { size } = this.items;
    this.#insert(size, this.#source.items.slice(this.#start + size, this.#end));
  }
}
