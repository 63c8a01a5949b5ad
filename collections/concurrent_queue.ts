import { attach, register, settingsOf } from "@interlock/sync/internal";
import type { Codec } from "./codec/codec.ts";
import type { Spec } from "./codec/coder.ts";
import { coderOf } from "./codec/spec.ts";
import { itemLayout, type ItemOptions, itemOptionsOf } from "./internal/collection.ts";
import { ITEMS, type Items } from "./internal/item_collection.ts";
import { memoryLayout } from "./internal/memory/memory.ts";
import { QueueBase } from "./internal/queue/queue_base.ts";
import { Ring, RING_WORDS } from "./internal/queue/ring.ts";
import { RingItems } from "./internal/queue/ring_items.ts";

/**
 * A first-in, first-out queue for any number of threads. It never waits for an item or for room;
 * `BlockingCollection` does.
 *
 * @example
 * ```ts
 * import { codec, ConcurrentQueue } from "@interlock/collections";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new ConcurrentQueue({ codec: codec.int32 });
 * queue.enqueueRange([1, 2, 3]);
 * assertEquals(queue.tryDequeue(), 1);
 * assertEquals(queue.drain(), [2, 3]);
 * ```
 */
export class ConcurrentQueue<T = unknown> extends QueueBase<T> {
  static {
    register(this, "ConcurrentQueue", import.meta.url);
  }

  /** The structure that holds its items. For Interlock's own use. */
  readonly [ITEMS]: Items<T> = openItems(this);

  /** Creates an empty queue. */
  constructor(optionsOrCodec: ItemOptions<T> | Codec<T> = {}) {
    const options = itemOptionsOf(optionsOrCodec);
    super(() => itemLayout(options, (limit) => memoryLayout(limit, RING_WORDS)));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentQueue<T> {
    return attach(ConcurrentQueue<T>, data);
  }
}

function openItems<T>(queue: ConcurrentQueue<T>): Items<T> {
  const coder = coderOf<T>(queue, settingsOf<Spec>(queue));
  const ring = new Ring(queue, { start: RING_WORDS, width: coder.width, capacity: Infinity });
  return new RingItems(ring, coder);
}
