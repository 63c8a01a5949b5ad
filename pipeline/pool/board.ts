import { Heap, HEAP_WORDS, MAX_WORDS, Memory, memoryLayout } from "@interlock/collections/internal";
import { Cell, HEADER_WORDS, register, settingsOf, Shared, STATE } from "@interlock/sync/internal";

/** The words in a cache line. What different threads write often is kept this far apart. */
export const LINE = 16;

// Words, after the line that `Memory` uses:
//   BELL    idle workers sleep here; whoever offers or ends any work pulses it
//   SEATS   a line for each worker:
//             BUSY  1 while its loop has work, as a hint for where to send a call
//             CALL  how far its present `run` call has come
//   then the heap, which holds the items and results of all stages
const BELL = LINE;
const SEATS = 2 * LINE;
const BUSY = 0;
const CALL = 1;

/** How far a `run` call has come. It tells a call that a worker died in from one it never saw. */
export const CallState = { posted: 0, started: 1, threw: 2 } as const;

/**
 * The memory that a pool shares with its workers for life.
 *
 * @internal
 */
export class Board extends Shared {
  static {
    register(this, "WorkerPool.Board", import.meta.url);
  }

  readonly size: number = settingsOf<number>(this);
  readonly memory: Memory = new Memory(this);
  readonly heap: Heap = new Heap(this, this.memory, SEATS + this.size * LINE);
  readonly bell: Cell = new Cell(this.handle, this.memory.words, BELL);

  constructor(size: number) {
    super(() => ({
      ...memoryLayout(MAX_WORDS - HEADER_WORDS, SEATS + size * LINE + HEAP_WORDS),
      settings: size,
    }));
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
