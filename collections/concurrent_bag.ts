import { assertFunction, attach, register, settingsOf } from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import type { Spec } from "./codec/coder.ts";
import { coderOf } from "./codec/spec.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import { itemLayout, type ItemOptions, itemOptionsOf } from "./internal/collection.ts";
import { ItemCollection, ITEMS, type Items, putOrThrow } from "./internal/item_collection.ts";
import { matcherOfPassed } from "./internal/list/verdicts.ts";
import { matchersFor } from "./internal/matcher.ts";
import { RecordItems } from "./internal/record_items.ts";
import { PerThreadStacks, perThreadStacksLayout } from "./internal/stack/per_thread_stacks.ts";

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
export class ConcurrentBag<T = unknown> extends ItemCollection<T> {
  static {
    register(this, "ConcurrentBag", import.meta.url);
  }

  readonly #coder = coderOf<T>(this, settingsOf<Spec>(this));
  readonly #stacks = new PerThreadStacks(this, this.#coder.width);
  readonly #matcherOf = matchersFor(this.#coder);
  /** The structure that holds its items. For Interlock's own use. */
  readonly [ITEMS]: Items<T> = new RecordItems(this.#stacks, this.#coder);

  /** Creates an empty bag. */
  constructor(optionsOrCodec: ItemOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => itemLayout(options, perThreadStacksLayout));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentBag<T> {
    return attach(ConcurrentBag<T>, data);
  }

  /** Adds the item. Throws `CapacityError` past `maxBytes`. */
  add(item: T): void {
    putOrThrow(this[ITEMS], this[ITEMS].offer(item));
  }

  /** Adds the items in one step, or none of them. */
  addRange(items: Iterable<T>): void {
    putOrThrow(this[ITEMS], this[ITEMS].offerRange(items));
  }

  /** Whether it holds an item that is equal by content. O(n), and other threads wait meanwhile. */
  has(item: T): boolean {
    return this.#stacks.has(this.#matcherOf(item));
  }

  /**
   * Removes one item that is equal by content, and tells whether there was one. As slow as `has`.
   */
  delete(item: T): boolean {
    return this.#stacks.remove(this.#matcherOf(item), 1) > 0;
  }

  /**
   * Removes the items that pass `test`, and returns their number. `test` runs outside any lock, on
   * the items of one moment, and those added since are spared. If it throws, nothing is removed.
   */
  removeWhere(test: (item: T) => boolean): number {
    assertFunction(test, "test");
    const records = WordBuffer.rent();
    records.tag = this.#stacks.take(records, Infinity, true);
    const matches = matcherOfPassed(records, this.#coder, (item) => test(item));
    return matches === undefined ? 0 : this.#stacks.remove(matches, Infinity);
  }
}
