import { InvalidOperationError } from "@interlock/sync";
import { assertInteger } from "@interlock/sync/internal";
import type { Change } from "../change.ts";
import { type AnyStore, Store } from "../internal/store.ts";
import { connect } from "./derive.ts";

/**
 * A copy of the items of `source` from one index up to another.
 *
 * @internal
 */
export class Window<T> extends Store<T> {
  readonly #source: AnyStore<T>;
  #start = 0;
  #end = 0;

  constructor(source: AnyStore<T>, start: number, end: number) {
    super(source.dispatcher);
    this.#source = source;
    this.#slide(start, end);
    connect(source, this, (change) => this.#apply(change));
  }

  setRange(start: number, end: number): void {
    if (this.isClosed) {
      throw new InvalidOperationError("Cannot set the range: the view is disposed");
    }
    this.dispatcher.write(() => this.#slide(start, end));
  }

  /** Keeps the items that both ranges cover. */
  #slide(start: number, end: number): void {
    assertInteger(start, "start", [0, Number.MAX_SAFE_INTEGER]);
    if (end !== Infinity) assertInteger(end, "end", [start, Number.MAX_SAFE_INTEGER]);
    const oldStart = this.#start;
    [this.#start, this.#end] = [start, end];
    this.#keepFirst(Math.max(end - oldStart, 0));
    this.remove(0, Math.min(start - oldStart, this.items.size));
    if (this.items.size > 0) this.insert(0, this.#source.items.slice(start, oldStart));
    this.#fill();
  }

  #apply(change: Change<T>): void {
    if (change.type === "move") return this.#move(change.from, change.to);
    if (change.index >= this.#end) return;
    // What is added or removed before the window shifts as many items across its first boundary.
    const first = Math.max(change.index, this.#start);
    const offset = first - this.#start;
    if (change.type === "add") {
      const items = this.#source.items.slice(
        first,
        Math.min(first + change.items.length, this.#end),
      );
      this.#keepFirst(this.#end - this.#start - items.length);
      this.insert(offset, items);
    } else if (change.type === "remove") {
      this.remove(offset, Math.min(change.items.length, this.items.size - offset));
      this.#fill();
    } else if (change.index === first) {
      if (change.type === "replace") this.replace(offset, change.item);
      else this.refresh(offset);
    }
  }

  #move(from: number, to: number): void {
    const [start, end] = [this.#start, this.#end];
    const [low, high] = from < to ? [from, to] : [to, from];
    if (high < start || low >= end || start === end) return;
    if (low >= start && high < end) return this.move(from - start, to - start);
    const clamp = (index: number) => Math.min(Math.max(index, start), end - 1);
    this.remove(clamp(from) - start, 1);
    this.insert(clamp(to) - start, [this.#source.items.at(clamp(to))]);
  }

  #keepFirst(count: number): void {
    this.remove(count, this.items.size - count);
  }

  #fill(): void {
    const { size } = this.items;
    this.insert(size, this.#source.items.slice(this.#start + size, this.#end));
  }
}
