import { WordBuffer } from "@interlock/collections/internal";
import { afterTurn } from "@interlock/sync/internal";
import type { Entry } from "../../stages/step_stage.ts";
import { discard, type EncodedItem } from "../item_format.ts";
import { Halt, type Job, type StageSettings } from "../job.ts";
import { ITEM, type SlotRing } from "../slot_ring.ts";

/** After an item of more words than this, the buffer is not kept for the next. */
const LONGEST_KEPT = 4096;

/** Puts a stage's items in the slots of its ring, and offers them to the workers in blocks. */
export class RingFeeder {
  /** By slot, for as long as the slot is in use. It grows in the first lap, so short runs are cheap. */
  readonly entries: (Entry | undefined)[] = [];
  readonly #job: Job<StageSettings>;
  readonly #ring: SlotRing;
  /** Filled since the last offer. To open each at once would wait for a worker's cache line. */
  readonly #unopened: number[] = [];
  /** How much of that list is in use. Emptying it would free its storage. */
  #unopenedCount = 0;
  readonly #preparesResults: boolean;
  #buffer: WordBuffer | undefined;
  #nextPosition = 0;
  #offered = 0;
  #isOfferDue = false;

  constructor(job: Job<StageSettings>, ring: SlotRing) {
    this.#job = job;
    this.#ring = ring;
    this.#preparesResults = job.settings.kind === "map";
  }

  /** How many slots, from the first, may ever have been filled. */
  get slotsUsed(): number {
    return Math.min(this.#nextPosition + 1, this.#ring.length);
  }

  /** For the next item. Renting one for each would slow the calling thread, which sets the pace. */
  emptyBuffer(): WordBuffer {
    const buffer = this.#buffer ??= WordBuffer.rent();
    buffer.length = 0;
    return buffer;
  }

  releaseBuffer(): void {
    if (this.#buffer !== undefined) discard(this.#buffer);
    this.#buffer = undefined;
  }

  /** The slot for the next item. It stays the same until `add` succeeds. */
  nextSlot(): number {
    while (this.entries[this.#ring.slotAt(this.#nextPosition)]) this.#nextPosition++;
    return this.#ring.slotAt(this.#nextPosition);
  }

  /**
   * Adds the entry that has the next slot, and stores `item` there unless it is there already. It is
   * false while a worker is using the heap, and throws if the pool's memory is used up.
   */
  add(entry: Entry, item: EncodedItem | undefined): boolean {
    const ring = this.#ring;
    if (item !== undefined) {
      if (!ring.store(entry.slot, ITEM, item)) return false;
      if (item !== this.#buffer) discard(item);
      else if (item.length > LONGEST_KEPT) this.releaseBuffer();
    }
    if (this.#preparesResults) ring.prepareResult(entry.slot);
    ring.label(entry.slot, entry.index);
    this.entries[entry.slot] = entry;
    this.#unopened[this.#unopenedCount++] = entry.slot;
    this.#nextPosition++;
    return true;
  }

  remove({ slot }: Entry): void {
    this.entries[slot] = undefined;
    this.#ring.freeLargeAreas(slot);
  }

  /** Lets items gather into a block of this size, but never for longer than this event-loop turn. */
  offerSoon(blockSize: number): void {
    const waiting = this.#nextPosition - this.#offered;
    if (waiting === 0) return;
    if (waiting >= blockSize) return this.offer();
    if (this.#isOfferDue) return;
    this.#isOfferDue = true;
    afterTurn(() => {
      this.#isOfferDue = false;
      this.offer();
    });
  }

  offer(): void {
    // After its end the ring may be another job's.
    if (this.#offered === this.#nextPosition || this.#job.isHaltedBy(Halt.ended)) return;
    for (let i = 0; i < this.#unopenedCount; i++) this.#ring.open(this.#unopened[i]);
    this.#unopenedCount = 0;
    this.#offered = this.#nextPosition;
    this.#job.range.offer(this.#offered);
    this.#job.state.events.notify();
  }

  /** Leads the workers past every slot, for the sake of a position that a dead worker had taken. */
  offerAllAgain(): void {
    this.#nextPosition += this.#ring.length;
    this.offer();
  }
}
