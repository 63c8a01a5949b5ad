import { assertInteger, attach, register, settingsOf } from "@interlock/sync/internal";
import { CODER } from "./codec/codec.ts";
import type { Coder, Spec } from "./codec/coder.ts";
import { coderOf } from "./codec/spec.ts";
import type { WordBuffer } from "./codec/word_buffer.ts";
import { INTAKE, type Intake } from "./internal/queue/channel.ts";
import { itemLayout, type ItemOptions, SharedCollection } from "./internal/collection.ts";
import { memoryLayout } from "./internal/memory/memory.ts";
import { RING_WORDS } from "./internal/queue/ring.ts";
import { RingChannel } from "./internal/queue/ring_channel.ts";
import type { ProducerConsumerCollection } from "./producer_consumer_collection.ts";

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
export class ConcurrentQueue<T = unknown> extends SharedCollection<T>
  implements ProducerConsumerCollection<T>, Iterable<T> {
  static {
    register(this, "ConcurrentQueue", import.meta.url);
  }

  /** Private. */
  readonly [CODER]: Coder<T> = coderOf(this, settingsOf<Spec>(this));
  readonly #channel = new RingChannel(this, {
    coder: this[CODER],
    start: RING_WORDS,
    capacity: Infinity,
  });
  /** Private. */
  readonly [INTAKE]: Intake = this.#channel;

  /** Creates an empty queue. */
  constructor(options: ItemOptions<T> = {}) {
    super(() => itemLayout(options, (limit) => memoryLayout(limit, RING_WORDS)));
  }

  /** Attaches to one that came through a plain `postMessage`. */
  static from<T = unknown>(data: unknown): ConcurrentQueue<T> {
    return attach(ConcurrentQueue<T>, data);
  }

  /** How many items it holds at this moment. */
  get size(): number {
    return this.#channel.size;
  }

  /** Adds the item at the back. Throws `CapacityError` past `maxBytes`. */
  enqueue(item: T): void {
    this.#putOrThrow(this.#channel.offer(item));
  }

  /** Adds the items with nothing between them, or none of them. */
  enqueueRange(items: Iterable<T>): void {
    this.#putOrThrow(this.#channel.offerRange(items));
  }

  /** As `enqueue`, but false past `maxBytes`. */
  tryAdd(item: T): boolean {
    return this.#channel.put(this.#channel.offer(item));
  }

  /** As `enqueueRange`, but false past `maxBytes`. */
  tryAddRange(items: Iterable<T>): boolean {
    return this.#channel.put(this.#channel.offerRange(items));
  }

  /** Takes the front item, if any. */
  tryDequeue(): T | undefined {
    return this.#channel.take();
  }

  /** The same as `tryDequeue`. */
  tryTake(): T | undefined {
    return this.tryDequeue();
  }

  /** The front item, if any, which stays. */
  tryPeek(): T | undefined {
    return this.#channel.peek();
  }

  /** Takes all items, or the first `max`, in one step. */
  drain(max: number = Infinity): T[] {
    if (max !== Infinity) assertInteger(max, "max", [0]);
    return this.#channel.takeBatch(max);
  }

  /** Removes all items. */
  clear(): void {
    this.#channel.clear();
  }

  /** Its contents at one moment, front first. */
  toArray(): T[] {
    return this.#channel.toArray();
  }

  /** Iterates over its contents at the moment of this call. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }

  #putOrThrow(records: WordBuffer): void {
    if (!this.#channel.put(records)) throw this.#channel.exhausted(records);
  }
}
