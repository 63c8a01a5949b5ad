import { shareable } from "@interlock/sync";
import type { ProducerConsumerCollection } from "../mod.ts";

/**
 * A user's store with no lock of its own: it returns its least number first. Word 0 is the size.
 */
export class SortedStore implements ProducerConsumerCollection<number> {
  constructor(readonly words: Int32Array = new Int32Array(new SharedArrayBuffer(4 * 33))) {}

  get size(): number {
    return this.words[0];
  }

  tryAdd(item: number): boolean {
    return this.tryAddRange([item]);
  }

  /** A thread that adds -1 ends there, with the store half changed. */
  tryAddRange(given: Iterable<number>): boolean {
    const items = [...given], { words, size } = this;
    if (size + items.length >= words.length) return false;
    words[0] += items.length;
    if (items.includes(-1)) Deno.exit();
    words.set(items, size + 1);
    words.subarray(1, words[0] + 1).sort().reverse();
    return true;
  }

  tryTake(): number | undefined {
    return this.size > 0 ? this.words[this.words[0]--] : undefined;
  }

  toArray(): number[] {
    return [...this.words.subarray(1, this.size + 1)].reverse();
  }
}

shareable(SortedStore, {
  name: "SortedStore",
  pack: (store) => store.words,
  unpack: (words) => new SortedStore(words),
});
