import {
  type Coder,
  coderFor,
  encode,
  type Spec,
  WordBuffer,
} from "@interlock/collections/internal";
import { CancellationToken, type ThreadExitError } from "@interlock/sync";
import { CANCELLATION } from "@interlock/sync/internal";
import { afterTurn } from "../stages/scheduler.ts";
import type { Interruption } from "../stages/run.ts";
import { NONE, type Stage } from "../stages/stage.ts";
import type { StepSettings } from "../stages/step_settings.ts";
import { type Entry, StepStage } from "../stages/step_stage.ts";
import type { Plan } from "../pool_task.ts";
import { ITEM, Lane, Outcome, RESULT, type Side } from "./lane.ts";
import { Lookout } from "./lookout.ts";
import { anyCoder, END_OF_LIST, readItem, tryReadItem, writeItem } from "./wire.ts";

/**
 * A stage whose step is a pool's task. This thread fills the lane and keeps the books; between two
 * such stages it passes on where a result lies, and does not decode it.
 */
export class PoolStage extends StepStage {
  /** The index of the item whose result was last passed on. */
  lastIndex = 0;
  /** Whether a task called `stop`. It is set as the stage closes. */
  isStopped = false;
  readonly #plan: Plan;
  readonly #isStoppable: boolean;
  /** The stage before, if its results need no new encoding. */
  readonly #upstreamPool: PoolStage | undefined;
  readonly #input: Coder<unknown>;
  readonly #output: Coder<unknown>;
  /** Which of a slot's areas holds what is passed on. */
  readonly #side: Side;
  #live: { token: CancellationToken; lookout: Lookout; left: Promise<unknown> } | undefined;
  #lane!: Lane;
  #entries: (Entry | undefined)[] = [];
  /** For each worker, how many of its results have been read. */
  #collected: number[] = [];
  /** The item that was taken last, until there is an area for it. */
  #unplaced: WordBuffer | undefined;
  #newest!: Entry;
  #nextPosition = 0;
  #offered = 0;
  #isOfferDue = false;
  /** How many items have no outcome yet. */
  #awaited = 0;
  /** How far into the first entry's list of results this stage has come. */
  #offset = 0;
  /** The workers have left of their own accord. */
  #isDeserted = false;

  constructor(upstream: Stage, plan: Plan, settings: StepSettings & { isStoppable?: boolean }) {
    super(upstream, settings);
    this.#plan = plan;
    this.#isStoppable = settings.isStoppable ?? false;
    const upstreamPool = upstream instanceof PoolStage ? upstream : undefined;
    this.#upstreamPool = upstreamPool && accepts(plan.input, upstreamPool.#output.spec)
      ? upstreamPool
      : undefined;
    this.#input = this.#upstreamPool ? this.#upstreamPool.#output : coderFor(plan.input ?? "any");
    this.#output = settings.kind === "filter" ? this.#input : coderFor(plan.output);
    this.#side = settings.kind === "filter" ? ITEM : RESULT;
  }

  override start(): void {
    const { crew, name: task, context } = this.#plan;
    const { kind, capacity, retries, concurrency } = this.settings;
    const lane = this.#lane = new Lane(crew.board, {
      ...{ task, kind, capacity, retries, isStoppable: this.#isStoppable },
      ...{ input: this.#input.spec, output: this.#output.spec, quotas: crew.quotas(concurrency) },
    });
    this.#entries = new Array(lane.length).fill(undefined);
    this.#collected = crew.seats.map(() => 0);
    const token = new CancellationToken();
    crew.accept();
    const seats = crew.attend(lane, { context, token }, (seat, error) => this.#mourn(seat, error));
    for (const seat of seats) seat.catch((error) => this.isClosed || this.run.fail(error));
    const left = Promise.allSettled(seats).then(() => {
      this.#isDeserted = true;
      this.run.scheduler.wake();
    });
    this.#live = { token, left, lookout: new Lookout(lane, this.run, () => this.#hasNews()) };
  }

  override get isDrained(): boolean {
    return this.#isDeserted || super.isDrained;
  }

  override advance(): void {
    const lane = this.#lane;
    this.#collect();
    if (this.#unplaced) this.#place(this.#unplaced);
    if (!this.#isStoppable || !lane.isHalted) super.advance();
    if (this.first && lane.isOverBudget(RESULT) && lane.front !== this.first.slot) {
      lane.front = this.first.slot;
      lane.board.bell.notify();
    }
    if (this.#offered < this.#nextPosition) this.#offerSoon();
    if (this.#awaited > 0) this.#live!.lookout.watch();
  }

  pull(): unknown {
    for (let entry = this.ready; entry !== undefined; entry = this.ready) {
      const words = this.#lane.board.memory.current();
      const at = this.#lane.areaOf(entry.slot, this.#side) + this.#offset;
      try {
        const result = readItem(words, at, this.#output);
        this.#passOn(entry);
        return result;
      } catch (error) {
        this.#offset = 0;
        this.#reject(entry, error);
      }
    }
    return NONE;
  }

  protected admit(): boolean {
    const lane = this.#lane;
    const isFull = this.counts.inFlight >= this.settings.concurrency && lane.isOverBudget(ITEM);
    if (isFull || this.#unplaced) return false;
    const upstreamPool = this.#upstreamPool;
    const item = upstreamPool ? upstreamPool.ready ?? NONE : this.upstream.pull();
    if (item === NONE) return false;

    while (this.#entries[this.#nextPosition & lane.length - 1]) this.#nextPosition++;
    const slot = this.#nextPosition & lane.length - 1;
    let buffer: WordBuffer | undefined;
    try {
      buffer = upstreamPool ? upstreamPool.#handOver(lane, slot) : this.#encode(item);
    } catch (error) {
      const refused = upstreamPool ? upstreamPool.pull() : item;
      if (refused !== NONE) this.fail(this.enter(), refused, error);
      return true;
    }
    (this.#newest = this.enter()).slot = slot;
    this.#place(buffer);
    return true;
  }

  protected release(interruption: Interruption | undefined): void {
    if (this.#live) {
      const { token, lookout, left } = this.#live;
      const lane = this.#lane;
      this.isStopped = lane.isHalted;
      lane.halt();
      if (interruption) token[CANCELLATION].cancel(interruption.reason);
      lookout.close();
      left.then(() => lane.clear(Math.min(this.#nextPosition + 1, lane.length)));
      this.#plan.crew.discharge();
    }
    this.upstream.close(interruption);
  }

  /** Items that come briskly gather into a block, but never for longer than this event-loop turn. */
  #offerSoon(): void {
    const block = Math.min(this.timeSlice.blockSize, this.settings.capacity / 4);
    if (this.#nextPosition - this.#offered >= block || this.upstream.isDrained) {
      return this.#offer();
    }
    if (this.#isOfferDue) return;
    this.#isOfferDue = true;
    afterTurn(() => {
      this.#isOfferDue = false;
      if (this.#offered < this.#nextPosition) this.#offer();
    });
  }

  #offer(): void {
    this.#lane.offer(this.#offered = this.#nextPosition);
  }

  #encode(item: unknown): WordBuffer {
    const buffer = WordBuffer.rent();
    // The codec's own complaint: only `any` takes `undefined`.
    if (item === undefined && this.#input !== anyCoder) encode(buffer, this.#input, item, "item");
    return writeItem(buffer, this.#input, item, "item");
  }

  /** Opens the newest entry's slot, after storing its item if that is still on a buffer. */
  #place(buffer: WordBuffer | undefined): void {
    const entry = this.#newest;
    this.#unplaced = undefined;
    try {
      if (buffer && !this.#lane.store(entry.slot, ITEM, buffer)) {
        this.#unplaced = buffer;
        return this.run.scheduler.wake();
      }
    } catch (error) {
      return this.fail(entry, tryReadItem(buffer!.words, 0, this.#input), error);
    }
    buffer?.release();
    this.#entries[entry.slot] = entry;
    this.#lane.label(entry.slot, entry.index);
    this.#nextPosition++;
    this.#awaited++;
  }

  /** Makes this stage's next result the item in a slot of the next one's lane, or gives a copy. */
  #handOver(target: Lane, slot: number): WordBuffer | undefined {
    const lane = this.#lane;
    const entry = this.first!;
    let copy: WordBuffer | undefined;
    if (target.board === lane.board && this.settings.kind !== "flatMap") {
      target.swap(slot, lane, entry.slot, this.#side);
    } else {
      const words = lane.board.memory.current();
      const at = lane.areaOf(entry.slot, this.#side) + this.#offset;
      (copy = WordBuffer.rent()).append(words, at, 1 + words[at]);
    }
    this.#passOn(entry);
    return copy;
  }

  /** Moves on from the result that was just read. */
  #passOn(entry: Entry): void {
    this.acknowledgement = entry.acknowledgement?.retain();
    this.lastIndex = entry.index;
    if (this.settings.kind === "flatMap") {
      const words = this.#lane.board.memory.current();
      const list = this.#lane.areaOf(entry.slot, RESULT);
      this.#offset += 1 + words[list + this.#offset];
      if (words[list + this.#offset] !== END_OF_LIST) return;
      this.#offset = 0;
    }
    this.#vacate(entry);
    this.complete(entry);
  }

  #vacate({ slot }: Entry): void {
    this.#entries[slot] = undefined;
    this.#lane.vacate(slot);
  }

  #reject(entry: Entry, error: unknown): void {
    const item = this.#recall(entry, ITEM, this.#input);
    this.#vacate(entry);
    this.fail(entry, item, error);
  }

  #recall({ slot }: Entry, side: Side, coder: Coder<unknown>): unknown {
    return tryReadItem(this.#lane.board.memory.current(), this.#lane.areaOf(slot, side), coder);
  }

  #hasNews(): boolean {
    return this.#collected.some((count, seat) => count !== this.#lane.posted(seat));
  }

  #collect(): void {
    const lane = this.#lane;
    for (let seat = 0; seat < this.#collected.length; seat++) {
      const posted = lane.posted(seat);
      for (let serial = this.#collected[seat]; serial !== posted; serial = serial + 1 | 0) {
        const notice = lane.notice(seat, serial);
        const entry = this.#entries[notice >>> 2]!;
        const outcome = notice & 3;
        this.#awaited--;
        if (outcome === Outcome.error) this.#reject(entry, this.#recall(entry, RESULT, anyCoder));
        else if (outcome !== Outcome.nothing) this.offer(entry);
        else {
          this.#vacate(entry);
          this.complete(entry);
        }
      }
      this.#collected[seat] = posted;
    }
  }

  /** Retries or fails what a dead worker had started. What it had only fetched is still on offer. */
  #mourn(seat: number, error: ThreadExitError): void {
    if (this.isClosed) return;
    const lane = this.#lane;
    this.#collect();
    // Until it is offered, a slot still bears the mark of the worker that had it last.
    this.#offer();
    for (const entry of this.#entries) {
      if (entry?.state !== "working" || !lane.wasTakenBy(entry.slot, seat)) continue;
      if (lane.salvage(entry.slot)) continue;
      this.#awaited--;
      this.#reject(entry, error);
    }
    // A whole lap of positions brings the workers past every slot.
    this.#nextPosition += lane.length;
    this.run.scheduler.wake();
  }
}

/** Whether what was encoded as `given` will do for a task whose `input` is `wanted`. */
function accepts(wanted: Spec | undefined, given: Spec): boolean {
  return wanted === undefined || JSON.stringify(wanted) === JSON.stringify(given);
}
