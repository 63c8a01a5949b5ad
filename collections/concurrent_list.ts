import {
  assertFunction,
  assertInteger,
  attach,
  refusal,
  register,
  settingsOf,
} from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import type { Spec } from "./codec/coder.ts";
import { coderOf } from "./codec/spec.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import {
  itemLayout,
  type ItemOptions,
  itemOptionsOf,
  SharedCollection,
} from "./internal/collection.ts";
import { CHANGE_FEED, type ChangeFeed, type ListChange } from "./internal/changes/change_feed.ts";
import { List, listLayout } from "./internal/list/list.ts";
import { matcherOfPassed } from "./internal/list/verdicts.ts";
import { ListFeed } from "./internal/changes/list_feed.ts";
import { matchersFor } from "./internal/matcher.ts";
import { readRecords, readSingleRecord, writeRecord, writeRecords } from "./internal/records.ts";
import { PARTICIPANT, type Participant } from "./internal/transaction/transaction.ts";

/**
 * A list for any number of threads, which take turns. Reading and writing at an index are O(1);
 * inserting, removing and searching are O(n), and items are compared by content. Another thread may
 * move an item between two calls, so put those that share an index inside `transact`.
 *
 * @example
 * ```ts
 * import { ConcurrentList, transact } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const steps = new ConcurrentList<string>();
 * steps.pushRange(["wash", "fold"]);
 * transact([steps], () => steps.insert(steps.indexOf("fold"), "dry"));
 * assertEquals(steps.addIfAbsent("dry"), false);
 * assertEquals(steps.toArray(), ["wash", "dry", "fold"]);
 * ```
 */
export class ConcurrentList<T = unknown> extends SharedCollection<T> implements Iterable<T> {
  static {
    register(this, "ConcurrentList", import.meta.url);
  }

  readonly #coder = coderOf<T>(this, settingsOf<Spec>(this));
  readonly #list = new List(this, this.#coder.width);
  readonly #matcherOf = matchersFor(this.#coder);
  /** What `transact` locks. For Interlock's own use. */
  readonly [PARTICIPANT]: Participant = this.#list;

  /** Creates an empty list. */
  constructor(optionsOrCodec: ItemOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => itemLayout(options, listLayout));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentList<T> {
    return attach(ConcurrentList<T>, data);
  }

  /** How many items it holds at this moment. */
  get size(): number {
    return this.#list.use(() => this.#list.size);
  }

  /** Adds the item at the end. Throws `CapacityError` past `maxBytes`, as every write does. */
  push(item: T): void {
    this.#append(this.#record(item));
  }

  /** Adds the items at the end with nothing between them, or none of them. */
  pushRange(items: Iterable<T>): void {
    this.#append(writeRecords(this.#coder, items));
  }

  /** Adds the item at `index`, from 0 to `size`. */
  insert(index: number, item: T): void {
    const list = this.#list, record = this.#record(item);
    list.use(() => {
      assertIndex("insert", index, { size: list.size, last: list.size });
      list.insert(index, record);
    });
    record.release();
  }

  /** The item at `index`, if there is one. A negative index counts from the end. */
  at(index: number): T | undefined {
    if (!Number.isInteger(index)) assertInteger(index, "index", [-(2 ** 31)]);
    const list = this.#list, record = WordBuffer.rent();
    list.use(() => {
      const place = index < 0 ? index + list.size : index;
      if (place >= 0 && place < list.size) list.copy(place, 1, record);
    });
    return readSingleRecord(record, this.#coder);
  }

  /** Replaces the item at `index`. It is a `RangeError` if there is none. */
  set(index: number, item: T): void {
    const list = this.#list, record = this.#record(item);
    list.use(() => {
      assertIndex("set", index, list);
      list.set(index, record);
    });
    record.release();
  }

  /** Removes the item at `index`, and returns it. It is a `RangeError` if there is none. */
  removeAt(index: number): T {
    const list = this.#list, record = WordBuffer.rent();
    list.use(() => {
      assertIndex("remove", index, list);
      list.copy(index, 1, record);
      list.remove(index);
    });
    return readSingleRecord(record, this.#coder)!;
  }

  /** Removes the first item that is equal to this one, and tells whether there was one. */
  delete(item: T): boolean {
    return this.#find(item, (index) => index >= 0 && this.#list.remove(index)) >= 0;
  }

  /** The index of the first item that is equal to this one, or -1. */
  indexOf(item: T): number {
    return this.#find(item, () => {});
  }

  /** Adds the item at the end unless an equal one is there, and tells whether it did. */
  addIfAbsent(item: T): boolean {
    const record = this.#record(item);
    const found = this.#find(item, (index) => index < 0 && this.#list.append(record));
    record.release();
    return found < 0;
  }

  /** Replaces the first item that is equal to `old`, and tells whether there was one. */
  replace(old: T, next: T): boolean {
    const record = this.#record(next);
    const found = this.#find(old, (index) => index >= 0 && this.#list.set(index, record));
    record.release();
    return found >= 0;
  }

  /**
   * Removes the items that pass `test`, and returns their number. `test` runs outside any lock, on
   * the items of one moment, and those added or changed since are spared. If it throws, nothing is
   * removed.
   */
  removeWhere(test: (item: T, index: number) => boolean): number {
    assertFunction(test, "test");
    const matches = matcherOfPassed(this.#copyAll(), this.#coder, test);
    return matches === undefined ? 0 : this.#list.use(() => this.#list.removeAll(matches));
  }

  /** Removes all items. */
  clear(): void {
    this.#list.use(() => this.#list.clear());
  }

  /** Its contents at one moment. */
  toArray(): T[] {
    return readRecords(this.#copyAll(), this.#coder);
  }

  /** Iterates over its contents at the moment of this call. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }

  /** Opens the feed of changes that `mirror` reads. For Interlock's own use. */
  [CHANGE_FEED](): ChangeFeed<ListChange<T>> {
    return new ListFeed(this.#list, this.#coder);
  }

  #record(item: T): WordBuffer {
    return writeRecord(WordBuffer.rent(), this.#coder, item);
  }

  #copyAll(): WordBuffer {
    const list = this.#list, records = WordBuffer.rent();
    list.use(() => list.copy(0, list.size, records));
    return records;
  }

  #append(records: WordBuffer): void {
    this.#list.use(() => this.#list.append(records));
    records.release();
  }

  /** Returns the item's index, and passes it to `then` before any other thread can move it. */
  #find(item: T, then: (index: number) => unknown): number {
    const matches = this.#matcherOf(item);
    return this.#list.use(() => {
      const index = this.#list.indexOf(matches);
      then(index);
      return index;
    });
  }
}

function assertIndex(
  action: string,
  index: number,
  { size, last = size - 1 }: { size: number; last?: number },
): void {
  if (!Number.isInteger(index)) assertInteger(index, "index", [0]);
  if (index >= 0 && index <= last) return;
  throw refusal(new RangeError(`Cannot ${action} at index ${index}: the list's size is ${size}`));
}
