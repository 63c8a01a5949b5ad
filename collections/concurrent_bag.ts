import { attach, register } from "@interlock/sync/internal";
import { CODER } from "./codec/codec.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import { itemLayout, type ItemOptions } from "./internal/collection.ts";
import { matchersFor } from "./internal/matcher.ts";
import { put, StackCollection, STORAGE } from "./internal/stack/stack_collection.ts";
import {
  PerThreadStacks,
  perThreadStacksLayout,
  type StackStorage,
} from "./internal/stack/stack_storage.ts";
import { writeRecord, writeRecords } from "./internal/records.ts";
import { assertNoTransaction } from "./internal/transaction/transaction.ts";

/**
 * Items in no order, duplicates included. Each thread adds to a list of its own and takes from that
 * first, so threads that do both stay out of each other's way. One whose list is empty steals. It
 * also has `tryTake`, `tryPeek`, `drain`, `clear`, `toArray` and iteration.
 *
 * @example
 * ```ts
 * import { ConcurrentBag } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const bag = new ConcurrentBag<string>();
 * bag.addRange(["nut", "bolt", "nut"]);
 * assertEquals(bag.delete("nut"), true);
 * assertEquals(bag.drain().sort(), ["bolt", "nut"]);
 * ```
 */
export class ConcurrentBag<T = unknown> extends StackCollection<T> {
  static {
    register(this, "ConcurrentBag", import.meta.url);
  }

  readonly #stacks = new PerThreadStacks(this, this[CODER].width);
  readonly #matcherOf = matchersFor(this[CODER]);
  /** Private. */
  readonly [STORAGE]: StackStorage = this.#stacks;

  /** Creates an empty bag. */
  constructor(options: ItemOptions<T> = {}) {
    super(() => itemLayout(options, perThreadStacksLayout));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentBag<T> {
    return attach(ConcurrentBag<T>, data);
  }

  /** Adds the item. Throws `CapacityError` past `maxBytes`. */
  add(item: T): void {
    put(this, writeRecord(WordBuffer.rent(), this[CODER], item));
  }

  /** Adds the items in one step, or none of them. */
  addRange(items: Iterable<T>): void {
    put(this, writeRecords(this[CODER], items));
  }

  /** Whether it holds an item that is equal by content. O(n), and other threads wait meanwhile. */
  has(item: T): boolean {
    assertNoTransaction(this.handle);
    return this.#stacks.find(this.#matcherOf(item), { remove: false });
  }

  /** Removes one item that is equal by content, and tells whether there was one. As slow as `has`. */
  delete(item: T): boolean {
    assertNoTransaction(this.handle);
    return this.#stacks.find(this.#matcherOf(item), { remove: true });
  }
}
