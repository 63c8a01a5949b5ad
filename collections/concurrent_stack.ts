import { attach, register, settingsOf } from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import type { Spec } from "./codec/coder.ts";
import { coderOf } from "./codec/spec.ts";
import { itemLayout, type ItemOptions, itemOptionsOf } from "./internal/collection.ts";
import { ItemCollection, ITEMS, type Items, putOrThrow } from "./internal/item_collection.ts";
import { RecordItems } from "./internal/record_items.ts";
import { SingleStack, singleStackLayout } from "./internal/stack/single_stack.ts";

/**
 * A last-in, first-out stack for any number of threads. It never waits for an item or for room; a
 * `BlockingCollection` with it as `store` does. It also has `tryPeek`, `drain`, `clear`, `toArray`
 * and iteration, which all start at the top.
 *
 * @example
 * ```ts
 * import { codec, ConcurrentStack } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const stack = new ConcurrentStack({ codec: codec.int32 });
 * stack.pushRange([1, 2, 3]);
 * assertEquals(stack.tryPop(), 3);
 * assertEquals(stack.drain(), [2, 1]);
 * ```
 */
export class ConcurrentStack<T = unknown> extends ItemCollection<T> {
  static {
    register(this, "ConcurrentStack", import.meta.url);
  }

  readonly #coder = coderOf<T>(this, settingsOf<Spec>(this));
  /** The structure that holds its items. For Interlock's own use. */
  readonly [ITEMS]: Items<T> = new RecordItems(
    new SingleStack(this, this.#coder.width),
    this.#coder,
  );

  /** Creates an empty stack. */
  constructor(optionsOrCodec: ItemOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => itemLayout(options, singleStackLayout));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentStack<T> {
    return attach(ConcurrentStack<T>, data);
  }

  /** Puts the item on top. Throws `CapacityError` past `maxBytes`. */
  push(item: T): void {
    putOrThrow(this[ITEMS], this[ITEMS].offer(item));
  }

  /** Pushes the items with nothing between them, the last on top, or none of them. */
  pushRange(items: Iterable<T>): void {
    putOrThrow(this[ITEMS], this[ITEMS].offerRange(items));
  }

  /** Takes the top item, if any. */
  tryPop(): T | undefined {
    return this.tryTake();
  }
}
