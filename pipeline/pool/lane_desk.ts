import { type Coder, coderFor, WordBuffer } from "@interlock/collections/internal";
import { assertMany } from "../stages/step_settings.ts";
import { NO_POSITION } from "./dealer.ts";
import { ITEM, type Lane, Outcome, RESULT } from "./lane.ts";
import { END_OF_LIST, readItem, writeError, writeItem } from "./wire.ts";
import { type Desk, NO_TICKET } from "./work.ts";

/** A worker's side of a lane. Its tickets are slots. */
export class LaneDesk implements Desk {
  readonly isExhausted = false;
  readonly #lane: Lane;
  readonly #seat: number;
  readonly #input: Coder<unknown>;
  readonly #output: Coder<unknown>;
  /** How many results may gather before the stage must refill, lest the workers run dry. */
  readonly #bundle: number;
  #posted: number;
  #unannounced = 0;

  constructor(lane: Lane, seat: number) {
    const { input, output, capacity } = lane.settings;
    this.#lane = lane;
    this.#seat = seat;
    this.#input = coderFor(input);
    this.#output = coderFor(output);
    this.#bundle = Math.ceil(capacity / lane.board.size / 2);
    this.#posted = lane.posted(seat);
  }

  get hasOffer(): boolean {
    const lane = this.#lane;
    return lane.isOverBudget(RESULT) ? lane.isOpen(lane.front) : lane.dealer.hasOffer;
  }

  claim(blockSize: number): number {
    const lane = this.#lane;
    if (lane.isOverBudget(RESULT)) {
      // The results that fill the memory may all be waiting for this one.
      const { front } = lane;
      return lane.tryTake(front, this.#seat) ? front : NO_TICKET;
    }
    for (let position; (position = lane.dealer.draw(this.#seat, blockSize)) !== NO_POSITION;) {
      const slot = position & lane.length - 1;
      if (lane.tryTake(slot, this.#seat)) return slot;
    }
    return NO_TICKET;
  }

  indexOf(slot: number): number {
    return this.#lane.indexOf(slot);
  }

  itemOf(slot: number): unknown {
    const lane = this.#lane;
    return readItem(lane.board.memory.current(), lane.areaOf(slot, ITEM), this.#input);
  }

  finish(slot: number, result: unknown): Promise<void> | void {
    switch (this.#lane.settings.kind) {
      case "map":
        return this.#send(slot, Outcome.one, this.#write(WordBuffer.rent(), result));
      case "filter":
        return this.#post(slot, result ? Outcome.one : Outcome.nothing);
      case "forEach":
        return this.#post(slot, Outcome.nothing);
      case "flatMap": {
        assertMany(result);
        if (!(Symbol.iterator in result)) return this.#gather(slot, result);
        const buffer = WordBuffer.rent();
        for (const each of result) this.#write(buffer, each);
        return this.#sendList(slot, buffer);
      }
    }
  }

  retryOrFail(slot: number, error: unknown): boolean {
    if (this.#lane.mayRetry(slot)) return true;
    this.#send(slot, Outcome.error, writeError(error));
    this.rest();
    return false;
  }

  rest(): void {
    if (this.#unannounced === 0) return;
    this.#unannounced = 0;
    this.#lane.news.notify();
  }

  async #gather(slot: number, results: AsyncIterable<unknown>): Promise<void> {
    const buffer = WordBuffer.rent();
    for await (const each of results) {
      if (this.#lane.isHalted) return;
      this.#write(buffer, each);
    }
    this.#sendList(slot, buffer);
  }

  #write(buffer: WordBuffer, result: unknown): WordBuffer {
    return writeItem(buffer, this.#output, result, "result");
  }

  #sendList(slot: number, buffer: WordBuffer): void {
    const outcome = buffer.length === 0 ? Outcome.nothing : Outcome.list;
    buffer.write(END_OF_LIST);
    this.#send(slot, outcome, buffer);
  }

  #send(slot: number, outcome: number, buffer: WordBuffer): void {
    this.#lane.store(slot, RESULT, buffer);
    buffer.release();
    this.#post(slot, outcome);
  }

  #post(slot: number, outcome: number): void {
    this.#lane.post(this.#seat, this.#posted, slot << 2 | outcome);
    this.#posted = this.#posted + 1 | 0;
    if (++this.#unannounced >= this.#bundle || this.#lane.takeRequestForNews()) this.rest();
  }
}
