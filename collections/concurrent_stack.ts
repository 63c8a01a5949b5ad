import { attach, register } from "@interlock/sync/internal";
import { CODER } from "./codec/codec.ts";
import { WordBuffer } from "./codec/word_buffer.ts";
import { itemLayout, type ItemOptions } from "./internal/collection.ts";
import { put, StackCollection, STORAGE } from "./internal/stack/stack_collection.ts";
import {
  SingleStack,
  singleStackLayout,
  type StackStorage,
} from "./internal/stack/stack_storage.ts";
import { writeRecord, writeRecords } from "./internal/records.ts";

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
export class ConcurrentStack<T = unknown> extends StackCollection<T> {
  static {
    register(this, "ConcurrentStack", import.meta.url);
  }

  /** Private. */
  readonly [STORAGE]: StackStorage = new SingleStack(this, this[CODER].width);

  /** Creates an empty stack. */
  constructor(options: ItemOptions<T> = {}) {
    super(() => itemLayout(options, singleStackLayout));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentStack<T> {
    return attach(ConcurrentStack<T>, data);
  }

  /** Puts the item on top. Throws `CapacityError` past `maxBytes`. */
  push(item: T): void {
    put(this, writeRecord(WordBuffer.rent(), this[CODER], item));
  }

  /** Pushes the items with nothing between them, the last on top, or none of them. */
  pushRange(items: Iterable<T>): void {
    put(this, writeRecords(this[CODER], items));
  }

  /** Takes the top item, if any. */
  tryPop(): T | undefined {
    return this.tryTake();
  }
}
