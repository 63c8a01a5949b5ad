import type { Call } from "./call.ts";

function isBefore(a: Call, b: Call): boolean {
  return a.priority < b.priority || a.priority === b.priority && a.serial < b.serial;
}

/** The calls that are not in the ring yet: a binary heap from which any call can be deleted. */
export class WaitingCalls {
  readonly #heap: Call[] = [];

  get size(): number {
    return this.#heap.length;
  }

  /** The call that starts next. */
  get first(): Call | undefined {
    return this.#heap.length > 0 ? this.#heap[0] : undefined;
  }

  add(call: Call): void {
    this.#siftUp(call, this.#heap.push(call) - 1);
  }

  /** Does nothing for a call that is not waiting. */
  delete(call: Call): void {
    const index = call.heapIndex;
    if (index < 0) return;
    call.heapIndex = -1;
    const last = this.#heap.pop()!;
    if (last === call) return;
    this.#siftUp(last, index);
    if (last.heapIndex === index) this.#siftDown(last, index);
  }

  #siftUp(call: Call, from: number): void {
    let index = from;
    while (index > 0) {
      const parent = (index - 1) >>> 1;
      if (!isBefore(call, this.#heap[parent])) break;
      this.#put(this.#heap[parent], index);
      index = parent;
    }
    this.#put(call, index);
  }

  #siftDown(call: Call, from: number): void {
    const heap = this.#heap;
    let index = from;
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], call)) break;
      this.#put(heap[child], index);
      index = child;
    }
    this.#put(call, index);
  }

  #put(call: Call, index: number): void {
    this.#heap[index] = call;
    call.heapIndex = index;
  }
}
