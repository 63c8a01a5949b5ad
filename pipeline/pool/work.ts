import { partsOf, settingsOf, Shared, STATE, wordsOf } from "@interlock/sync/internal";
import { type Board, LINE } from "./board.ts";
import { Dealer } from "./dealer.ts";

/** What all work says about itself. */
export interface WorkSettings {
  /** The exposed function to call. */
  task: string;
  /** For each worker, how many calls it may have going at once. */
  quotas: number[];
  /** Whether a task may call `stop`. */
  isStoppable: boolean;
}

/** What `claim` gives when there is nothing to start. */
export const NO_TICKET = -1;

/**
 * One worker's way of doing some work. A ticket stands for an item from its claim until its end.
 *
 * @internal
 */
export interface Desk {
  /** Whether `claim` might give a ticket. */
  readonly hasOffer: boolean;
  /** Whether it never will again. */
  readonly isExhausted: boolean;
  /** Takes an item and notes in shared memory that it is started. It may fetch up to `blockSize`. */
  claim(blockSize: number): number;
  indexOf(ticket: number): number;
  /** It may throw, as the item's failure. */
  itemOf(ticket: number): unknown;
  /** Takes the task's result. It may throw, or give a promise that rejects, as the item's failure. */
  finish(ticket: number, result: unknown): Promise<void> | void;
  /** Takes a failure, unless it tells the worker to try again. */
  retryOrFail(ticket: number, error: unknown): boolean;
  /** The worker has nothing more to start for now. */
  rest(): void;
  /** A failure that ends the whole work. The worker answers with it at once. */
  readonly failure?: Error;
}

// Words, between the dealer's and the subclass's:
//   HALT      1 once no item may start
//   ARRIVALS  for each seat, 1 once its present worker has received this work
const HALT = 0;
const ARRIVALS = 1;

function flagWords({ size }: Board): number {
  return Math.ceil((ARRIVALS + size) / LINE) * LINE;
}

/**
 * What a stage or loop shares with the workers for one run.
 *
 * @internal
 */
export abstract class Work<Settings extends WorkSettings = WorkSettings> extends Shared {
  readonly settings: Settings = settingsOf<Settings>(this);
  readonly board: Board = partsOf<Board>(this);
  readonly dealer: Dealer = new Dealer(wordsOf(this), this.board);
  readonly #flags = wordsOf(this).subarray(Dealer.wordsFor(this.board.size));
  /** The subclass's words. */
  readonly words: Int32Array = this.#flags.subarray(flagWords(this.board));

  constructor(board: Board, settings: Settings, measure: () => number) {
    super(() => ({
      words: Dealer.wordsFor(board.size) + flagWords(board) + measure(),
      settings,
      parts: board,
    }));
  }

  /** Sets up the worker in `seat`. */
  abstract deskFor(seat: number): Desk;

  get isHalted(): boolean {
    return Atomics.load(this.#flags, HALT) === 1;
  }

  /** Lets no more items start. Each worker leaves once those it has started are over. */
  halt(): void {
    Atomics.store(this.#flags, HALT, 1);
    this.board.bell.notify();
  }

  noteArrival(seat: number): void {
    Atomics.store(this.#flags, ARRIVALS + seat, 1);
  }

  /** Whether the worker that died in `seat` had received this work. Ask once for each death. */
  takeArrival(seat: number): boolean {
    return Atomics.exchange(this.#flags, ARRIVALS + seat, 0) === 1;
  }

  [STATE](): unknown {
    return this.settings;
  }
}

/** The same memory as `words`, for numbers that outgrow 32 bits. */
export function floatsOf({ buffer, byteOffset, length }: Int32Array): Float64Array {
  return new Float64Array(buffer, byteOffset, length >>> 1);
}
