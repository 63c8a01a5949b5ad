import { CapacityError } from "../../errors.ts";
import type { Heap } from "../memory/heap.ts";
import type { Memory } from "../memory/memory.ts";

/** The fewest spare slots that growth asks for. */
const LEAST_ROOM = 16;

/**
 * Slots of one width in a block of the heap, which starts with how many it has room for. Its owner
 * keeps the count of those in use, and holds a latch. A larger block is complete before one write
 * puts it in the place of the old one.
 */
export class GrowableArray {
  readonly #memory: Memory;
  readonly #heap: Heap;
  readonly #at: number;
  readonly #width: number;

  /** The word `at` holds the block, or 0. */
  constructor(memory: Memory, heap: Heap, { at, width }: { at: number; width: number }) {
    this.#memory = memory;
    this.#heap = heap;
    this.#at = at;
    this.#width = width;
  }

  /** Where the first slot starts. */
  get start(): number {
    return this.#memory.words[this.#at] + 1;
  }

  /** Makes room for `added` more slots: twice what is needed, or as near as there is memory for. */
  reserve(used: number, added: number): boolean {
    if (used + added <= this.#room) return true;
    for (let extra = Math.max(used, LEAST_ROOM);; extra >>>= 1) {
      if (this.#resize(used, used + added + extra)) return true;
      if (extra === 0) return false;
    }
  }

  /**
   * Frees most of an array that is far too large, and all of an empty one, which splits free
   * memory.
   */
  shrink(used: number): void {
    if (used > 0 && this.#room <= 4 * (used + LEAST_ROOM)) return;
    try {
      this.#resize(used, 2 * used);
    } catch (error) {
      // The process is out of memory, which must not cost the caller the item that it removed.
      if (!(error instanceof CapacityError)) throw error;
    }
  }

  get #room(): number {
    const { words } = this.#memory;
    return words[this.#at] && words[words[this.#at]];
  }

  #resize(used: number, room: number): boolean {
    const block = room && this.#heap.allocate(1 + room * this.#width);
    if (block === 0 && room > 0) return false;
    const { words } = this.#memory, old = words[this.#at];
    if (block !== 0) {
      words[block] = room;
      words.copyWithin(block + 1, old + 1, old + 1 + used * this.#width);
    }
    words[this.#at] = block;
    if (old !== 0) this.#heap.free(old);
    return true;
  }
}
