import {
  type Coder,
  coderOf,
  Heap,
  HEAP_WORDS,
  MAX_WORDS,
  Memory,
  memoryLayout,
  shapesFor,
  type Spec,
} from "@interlock/collections/internal";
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

// Words, a line for each, after the line that `Memory` uses:
//   EVENTS      the eventcount that idle workers sleep on; whoever offers or ends work notifies it
//   RESULTS     the eventcount that the pool's thread sleeps on, for results and for the end of a job
//   SPINNER     1 + the worker that is spinning for a call, or 0
//   HEAP_LATCH  around the heap; unlike the heap's own latch, it can be tried
//   WORKERS     a line of `WorkerWord`s for each worker
// Then the heap, which holds the items and results of all jobs.
const EVENTS = LINE;
const RESULTS = 2 * LINE;
const SPINNER = 3 * LINE;
const HEAP_LATCH = 4 * LINE;
const WORKERS = 5 * LINE;

/** The words that the pool keeps for each worker. */
export const WorkerWord = {
  /** See `lease.ts`. */
  lease: 0,
  /** How many async items it has in flight. */
  load: 1,
  /** Advances in each round of its loop, and so shows that it is not stuck in a task. */
  rounds: 2,
  /** How many calls are on their way to it by message. It starts nothing until they arrive. */
  callsExpected: 3,
} as const;

/** What `tryAllocate` returns while a worker is using the heap. */
export const HEAP_IN_USE = 0;

/**
 * The memory that a pool shares with its workers for life.
 *
 * The pool's own thread never waits for the heap. A worker may die in there, and only that thread's
 * event loop is sure to find out.
 *
 * @internal
 */
export class PoolState extends Shared {
  static {
    register(this, "WorkerPool.State", import.meta.url);
  }

  readonly size: number = settingsOf<number>(this);
  readonly memory: Memory = new Memory(this);
  /** The words before the heap, which never move. */
  readonly words: Int32Array = this.memory.words;
  readonly events: Futex = new Futex(this.handle, this.words, EVENTS);
  readonly results: Futex = new Futex(this.handle, this.words, RESULTS);
  /** The coder of errors, of calls, and of stages that name no codec. */
  readonly any: Coder<unknown> = this.coderFor("any");
  readonly #heap = new Heap(this, this.memory, WORKERS + this.size * LINE);
  readonly #heapLatch = new Latch(this.handle, { words: this.words, index: HEAP_LATCH });
  /** The areas that this thread will free when it next has the heap. */
  readonly #unwanted: number[] = [];

  constructor(size: number) {
    super(() => ({
      ...memoryLayout(MAX_WORDS - HEADER_WORDS, WORKERS + size * LINE + HEAP_WORDS),
      settings: size,
      parts: shapesFor("any"),
    }));
  }

  coderFor(spec: Spec): Coder<unknown> {
    return coderOf(this, spec);
  }

  /** Returns an area of `size` words, or throws if the memory is used up. Only for workers. */
  allocate(size: number): number {
    return this.#heapLatch.run(() => this.#useHeap(size));
  }

  /** As `allocate`, but it returns {@linkcode HEAP_IN_USE} rather than wait. */
  tryAllocate(size: number): number {
    return this.#heapLatch.tryRun(() => this.#useHeap(size)) ?? HEAP_IN_USE;
  }

  free(area: number): void {
    this.#unwanted.push(area);
    this.tryAllocate(0);
  }

  /** Frees what is unwanted, and allocates any `size`. */
  #useHeap(size: number): number {
    while (this.#unwanted.length > 0) this.#heap.free(this.#unwanted.pop()!);
    const area = size && this.#heap.allocate(size);
    if (size > 0 && area === 0) throw this.memory.exhausted(size);
    return area;
  }

  /** Where in `words` one of a worker's words is. */
  indexOf(worker: number, word: number): number {
    return WORKERS + worker * LINE + word;
  }

  read(worker: number, word: number): number {
    return Atomics.load(this.words, this.indexOf(worker, word));
  }

  write(worker: number, word: number, value: number): void {
    Atomics.store(this.words, this.indexOf(worker, word), value);
  }

  add(worker: number, word: number, amount: number): void {
    Atomics.add(this.words, this.indexOf(worker, word), amount);
  }

  /** One worker spins at a time. It must look for a call once more after `stopSpinning`. */
  tryStartSpinning(worker: number): boolean {
    return Atomics.compareExchange(this.words, SPINNER, 0, worker + 1) === 0;
  }

  stopSpinning(worker: number): void {
    Atomics.compareExchange(this.words, SPINNER, worker + 1, 0);
  }

  /** After one call was offered: leaves it to the spinning worker, or else wakes the others. */
  notifyOfCall(): void {
    if (Atomics.exchange(this.words, SPINNER, 0) === 0) this.events.notify();
  }

  /** Clears what a worker that is gone has left, and makes up for any wake-up that it owed. */
  resetWorker(worker: number): void {
    this.write(worker, WorkerWord.load, 0);
    this.write(worker, WorkerWord.callsExpected, 0);
    this.stopSpinning(worker);
    this.events.notify();
  }

  [STATE](): unknown {
    return { size: this.size };
  }
}

/** The same memory as `words`, for numbers that outgrow 32 bits. */
export function floatsOf({ buffer, byteOffset, length }: Int32Array): Float64Array {
  return new Float64Array(buffer, byteOffset, length >>> 1);
}
