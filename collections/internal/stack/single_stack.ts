import type { Handle, Layout, Shared } from "@interlock/sync/internal";
import type { WordBuffer } from "../../codec/word_buffer.ts";
import { Heap, HEAP_WORDS } from "../memory/heap.ts";
import { Memory, memoryLayout } from "../memory/memory.ts";
import type { RecordStore } from "../record_items.ts";
import { assertNoTransaction } from "../transaction/transaction.ts";
import { SegmentedStack, STACK_WORDS } from "./segmented_stack.ts";

// Words: a cache line that is only read, the stack, and then the heap.
const STACK = 16;
const HEAP = STACK + STACK_WORDS;

/** The memory for a {@linkcode SingleStack}. */
export function singleStackLayout(limit: number): Layout {
  return memoryLayout(limit, HEAP + HEAP_WORDS);
}

/** One stack for all threads. */
export class SingleStack implements RecordStore {
  readonly memory: Memory;
  readonly #handle: Handle;
  readonly #stack: SegmentedStack;

  constructor(owner: Shared, width: number) {
    const memory = this.memory = new Memory(owner), handle = this.#handle = owner.handle;
    const heap = new Heap(owner, memory, HEAP);
    this.#stack = new SegmentedStack({ handle, memory, heap, width }, STACK);
  }

  get size(): number {
    assertNoTransaction(this.#handle);
    return this.#stack.latch.run(() => this.#stack.size);
  }

  couldHold(length: number): boolean {
    return this.#stack.couldHold(length);
  }

  put(source: Int32Array, length: number, count: number): boolean {
    assertNoTransaction(this.#handle);
    return this.#stack.lockAndPut(source, length, count);
  }

  take(target: WordBuffer | undefined, max: number, keep: boolean): number {
    assertNoTransaction(this.#handle);
    return this.#stack.lockAndTake(target, max, keep);
  }
}
