import { Heap, HEAP_WORDS, MAX_WORDS, Memory, memoryLayout } from "@interlock/collections/internal";
import {
  Futex,
  HEADER_WORDS,
  Latch,
  register,
  settingsOf,
  Shared,
  STATE,
} from "@interlock/sync/internal";

/** The words in a cache line. What different threads write often is kept this far apart. */
export const LINE = 16;

// Words, after the line that `Memory` uses:
//   BELL    idle workers sleep here; whoever offers or ends any work pulses it
//   GATE    a latch around the heap, which unlike the heap's own can be tried
//   SEATS   a line for each worker:
//             BUSY  1 while its loop has work, as a hint for where to send a call
//             CALL  how far its present `run` call has come
//   then the heap, which holds the items and results of all stages
const BELL = LINE;
const GATE = 2 * LINE;
const SEATS = 3 * LINE;
const BUSY = 0;
const CALL = 1;

/** What `tryAllocate` gives while a worker is using the heap. */
export const HEAP_IN_USE = 0;

/** How far a `run` call has come. It tells a call that a worker died in from one it never saw. */
export const CallState = { posted: 0, started: 1, threw: 2 } as const;

/**
 * The memory that a pool shares with its workers for life.
 *
 * The pool's own thread never waits for the heap. A worker may die in there, and only that thread's
 * event loop can find out.
 *
 * @internal
 */
export class Board extends Shared {
  static {
    register(this, "WorkerPool.Board", import.meta.url);
  }

  readonly size: number = settingsOf<number>(this);
  readonly memory: Memory = new Memory(this);
  readonly bell: Futex = new Futex(this.handle, this.memory.words, BELL);
  readonly #heap = new Heap(this, this.memory, SEATS + this.size * LINE);
  readonly #gate = new Latch(this.handle, { words: this.memory.words, index: GATE });
  /** The areas that this thread will free when it next gets at the heap. */
  readonly #unwanted: number[] = [];

  constructor(size: number) {
    super(() => ({
      ...memoryLayout(MAX_WORDS - HEADER_WORDS, SEATS + size * LINE + HEAP_WORDS),
      settings: size,
    }));
  }

  /** Gives an area of `size` words, or throws if the memory is used up. Only for workers. */
  allocate(size: number): number {
    this.#gate.acquire();
    return this.#useHeap(size);
  }

  /** As `allocate`, but it gives {@linkcode HEAP_IN_USE} rather than wait. */
  tryAllocate(size: number): number {
    return this.#gate.tryAcquire() ? this.#useHeap(size) : HEAP_IN_USE;
  }

  free(area: number): void {
    this.#unwanted.push(area);
    this.tryAllocate(0);
  }

  /** Frees what is unwanted, allocates any `size`, and opens the gate again. */
  #useHeap(size: number): number {
    try {
      while (this.#unwanted.length > 0) this.#heap.free(this.#unwanted.pop()!);
      const area = size && this.#heap.allocate(size);
      if (size > 0 && area === 0) throw this.memory.exhausted(size);
      return area;
    } finally {
      this.#gate.release();
    }
  }

  isBusy(seat: number): boolean {
    return Atomics.load(this.memory.words, SEATS + seat * LINE + BUSY) === 1;
  }

  setBusy(seat: number, isBusy: boolean): void {
    Atomics.store(this.memory.words, SEATS + seat * LINE + BUSY, Number(isBusy));
  }

  callState(seat: number): number {
    return Atomics.load(this.memory.words, SEATS + seat * LINE + CALL);
  }

  setCallState(seat: number, state: number): void {
    Atomics.store(this.memory.words, SEATS + seat * LINE + CALL, state);
  }

  [STATE](): unknown {
    return { size: this.size };
  }
}
