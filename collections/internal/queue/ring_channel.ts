import type { Futex, Shared } from "@interlock/sync/internal";
import type { Coder, NumericArray } from "../../codec/coder.ts";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { asWords, isOwnArray } from "../records.ts";
import { assertWithinCapacity, type Channel } from "./channel.ts";
import { Ring } from "./ring.ts";
import { RingItems } from "./ring_items.ts";

/** The first-in, first-out channel: items go straight into a ring. */
export class RingChannel<T> extends RingItems<T> implements Channel<T, WordBuffer> {
  readonly filled: Futex;
  readonly emptied: Futex;
  readonly extraBytes = 0;
  readonly #ring: Ring;
  readonly #capacity: number;

  constructor(owner: Shared, options: { coder: Coder<T>; start: number; capacity: number }) {
    const { coder, start, capacity } = options;
    const ring = new Ring(owner, { start, width: coder.width, capacity });
    super(ring, coder);
    this.#ring = ring;
    this.#capacity = capacity;
    this.filled = ring.tail;
    this.emptied = ring.head;
  }

  get isClosed(): boolean {
    return this.#ring.isClosed;
  }

  override offerRange(items: Iterable<T>): WordBuffer {
    const records = super.offerRange(items);
    assertWithinCapacity(records.tag, this.#capacity);
    return records;
  }

  putDirectly(items: Iterable<T>): boolean {
    if (!isOwnArray(this.coder, items)) return false;
    return this.#ring.put(asWords(items), items.length * this.coder.width, items.length);
  }

  takeInto(target: NumericArray): number {
    return this.#ring.take(asWords(target), target.length);
  }

  close(prepare: () => void): void {
    this.#ring.close(prepare);
  }
}
