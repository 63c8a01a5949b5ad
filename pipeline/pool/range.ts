import { register } from "@interlock/sync/internal";
import { StageError } from "../stage_error.ts";
import { type Board, LINE } from "./board.ts";
import { NO_POSITION } from "./dealer.ts";
import { type Desk, floatsOf, NO_TICKET, Work, type WorkSettings } from "./work.ts";

// Each worker has a ledger of floats, which the caller reads only once that worker has left or died:
//   FINISHED  how many indices it has finished
//   HANDS     for each call that it may have going, the position plus 1, or 0
const FINISHED = 0;
const HANDS = 1;

export interface RangeSettings extends WorkSettings {
  from: number;
}

function ledgerWords({ quotas }: WorkSettings): number {
  return Math.ceil((HANDS + Math.max(...quotas)) * 2 / LINE) * LINE;
}

/**
 * The work of `parallelFor`. Positions are the indices themselves, so nothing is queued.
 *
 * @internal
 */
export class Range extends Work<RangeSettings> {
  static {
    register(this, "WorkerPool.Range", import.meta.url);
  }

  constructor(board: Board, settings: RangeSettings) {
    super(board, settings, () => board.size * ledgerWords(settings));
  }

  deskFor(seat: number): Desk {
    return new RangeDesk(this, seat, this.#ledger(seat));
  }

  /** How many indices are finished. */
  get finished(): number {
    return this.settings.quotas.reduce((sum, _, seat) => sum + this.#ledger(seat)[FINISHED], 0);
  }

  /** An index that a dead worker had started, if any. */
  abandonedBy(seat: number): number | undefined {
    const hand = this.#ledger(seat).subarray(HANDS).find((position) => position > 0);
    return hand && this.settings.from + (hand - 1);
  }

  #ledger(seat: number): Float64Array {
    const size = ledgerWords(this.settings);
    return floatsOf(this.words.subarray(seat * size, (seat + 1) * size));
  }
}

/** Its tickets are places in the ledger. */
class RangeDesk implements Desk {
  isExhausted = false;
  failure: StageError | undefined;
  readonly #freeHands: number[];
  readonly #from: number;

  constructor(readonly range: Range, readonly seat: number, readonly ledger: Float64Array) {
    this.#freeHands = Array.from({ length: range.settings.quotas[seat] }, (_, i) => HANDS + i);
    this.#from = range.settings.from;
  }

  get hasOffer(): boolean {
    return !this.isExhausted;
  }

  claim(blockSize: number): number {
    const position = this.range.dealer.draw(this.seat, blockSize);
    this.isExhausted = position === NO_POSITION;
    if (this.isExhausted) return NO_TICKET;
    const hand = this.#freeHands.pop()!;
    this.ledger[hand] = position + 1;
    return hand;
  }

  indexOf(hand: number): number {
    return this.#from + (this.ledger[hand] - 1);
  }

  itemOf(hand: number): number {
    return this.indexOf(hand);
  }

  finish(hand: number): void {
    this.ledger[FINISHED]++;
    this.ledger[hand] = 0;
    this.#freeHands.push(hand);
  }

  retryOrFail(hand: number, cause: unknown): boolean {
    const index = this.indexOf(hand);
    this.failure ??= new StageError({ stage: this.range.settings.task, index, item: index, cause });
    this.range.halt();
    return false;
  }

  rest(): void {}
}
