import {
  assertFunction,
  assertOptions,
  attach,
  refusePromise,
  register,
  STATE,
} from "@interlock/sync/internal";
import { type Codec, specOf } from "./codec/codec.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import { type ItemOptions, itemOptionsOf, SharedCollection } from "./internal/collection.ts";
import { NOTHING, PRESENT } from "./internal/table/entry.ts";
import { CHANGE_FEED, type ChangeFeed, type EntryChange } from "./internal/changes/change_feed.ts";
import { TableFeed } from "./internal/changes/table_feed.ts";
import { PARTICIPANT, type Participant } from "./internal/transaction/transaction.ts";
import { TypedTable, typedTableLayout } from "./internal/table/typed_table.ts";
import { mapIterator } from "./maps/iterator.ts";

/** The options of a {@linkcode ConcurrentSet}. */
export interface ConcurrentSetOptions<T> extends ItemOptions<T> {
  /** Strings in items are equal whatever their case. An item keeps its first spelling. */
  ignoreCase?: boolean;
}

/** The items are a table's keys. Each has the empty tuple as its value, which takes no words. */
const MEMBER = Object.assign(new WordBuffer(), { tag: PRESENT });

/**
 * A set for any number of threads. Items are equal by content, are copied in and out, and have no
 * order. Each call is atomic.
 *
 * @example
 * ```ts
 * import { ConcurrentSet } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const seen = new ConcurrentSet<string>({ ignoreCase: true });
 * assertEquals(seen.tryAdd("/Home"), true); // true on one thread only
 * assertEquals(seen.tryAdd("/home"), false);
 * ```
 */
export class ConcurrentSet<T = unknown> extends SharedCollection<T> implements Iterable<T> {
  static {
    register(this, "ConcurrentSet", import.meta.url);
  }

  readonly #items = new TypedTable<T, []>(this);

  /** Creates an empty set. */
  constructor(optionsOrCodec: ConcurrentSetOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => {
      assertOptions(options);
      const { codec, ignoreCase, maxBytes } = options;
      const key = specOf(codec), inlineWords = key === "int32" ? 0 : undefined;
      return typedTableLayout({ key, value: ["tuple", []], ignoreCase, maxBytes, inlineWords });
    });
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentSet<T> {
    return attach(ConcurrentSet<T>, data);
  }

  /** How many items it has at this moment. This stops all writers briefly. */
  get size(): number {
    return this.#items.table.size;
  }

  /** Adds the item, and tells whether it is new. Throws `CapacityError` past `maxBytes`. */
  tryAdd(item: T): boolean {
    const key = this.#items.storedKey(item);
    const isNew = this.#items.table.compareExchange(key, NOTHING, MEMBER);
    key.release();
    return isNew;
  }

  /** As `tryAdd`, but it returns the set. */
  add(item: T): this {
    this.tryAdd(item);
    return this;
  }

  /** Whether it has the item. */
  has(item: T): boolean {
    return this.#items.has(item);
  }

  /** Removes the item, and tells whether it was there. */
  delete(item: T): boolean {
    return this.#items.delete(item);
  }

  /** Removes the items that pass `test`, which runs outside any lock, and returns their number. */
  removeWhere(test: (item: T) => boolean): number {
    assertFunction(test, "test");
    return this.#items.removeWhere((_, item) => refusePromise(test(item), "removeWhere"));
  }

  /** Removes all items in one step. */
  clear(): void {
    this.#items.table.clear();
  }

  /** Its items at one moment. */
  toArray(): T[] {
    return this.#items.snapshot(this.#items.readKey);
  }

  /** Iterates while others write. Each item that is there throughout comes exactly once. */
  values(): IterableIterator<T> {
    return mapIterator(this.#items.scan(this.#items.readKey), undefined, "Set Iterator");
  }

  /** The same as `values()`. */
  keys(): IterableIterator<T> {
    return this.values();
  }

  /** Calls `fn` for each of `values()`, with the arguments that a `Set` passes. */
  forEach(fn: (item: T, again: T, set: this) => void, thisArg?: unknown): void {
    assertFunction(fn, "fn");
    for (const item of this) fn.call(thisArg, item, item, this);
  }

  /** The same as `values()`. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.values();
  }

  /** What `transact` locks. For Interlock's own use. */
  get [PARTICIPANT](): Participant {
    return this.#items.table.access;
  }

  /** Opens the feed of changes that `mirror` reads. For Interlock's own use. */
  [CHANGE_FEED](): ChangeFeed<EntryChange<T, unknown>> {
    return new TableFeed(this.#items);
  }

  /** What `console.log` shows. */
  override [STATE](): unknown {
    const state = super[STATE]();
    return Array.isArray(state) ? new Set(state) : state;
  }
}
