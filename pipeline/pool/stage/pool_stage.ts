import { type Coder, encode, type Spec, WordBuffer } from "@interlock/collections/internal";
import type { Plan } from "../../pool_task.ts";
import type { Interruption } from "../../stages/run.ts";
import { NONE, type Stage } from "../../stages/stage.ts";
import type { StepSettings } from "../../stages/step_settings.ts";
import { type Entry, StepStage } from "../../stages/step_stage.ts";
import {
  type EncodedItem,
  END_OF_LIST,
  HugeView,
  readItem,
  skipItem,
  tryReadItem,
  writeItem,
} from "../item_format.ts";
import type { StageSettings } from "../job.ts";
import type { JobInput } from "../job_handle.ts";
import { ITEM, RESULT, type Side, type SlotRing } from "../slot_ring.ts";
import { StageJob } from "./stage_job.ts";

/** What a parallel loop adds to a stage's settings. */
export interface LoopSettings extends Omit<JobInput, "context"> {
  isStoppable?: boolean;
  isReducing?: boolean;
}

/**
 * A stage whose step is a pool's task. It encodes the items and decodes the results; between two such
 * stages it passes on where a result lies, and does not decode it.
 */
export class PoolStage extends StepStage {
  /** The index of the item whose result was last passed on. */
  lastIndex = 0;
  /** Unset until the run starts. */
  job: StageJob | undefined;
  readonly #plan: Plan;
  readonly #loop: LoopSettings | undefined;
  /** The stage before, if its results need no new encoding. */
  readonly #upstreamPool: PoolStage | undefined;
  readonly #input: Coder<unknown>;
  readonly #output: Coder<unknown>;
  /** Which of a slot's areas holds what is passed on. */
  readonly #side: Side;
  /** The item that was taken last, until there is an area for it. */
  #unplaced: { entry: Entry; item: WordBuffer } | undefined;
  /** How far into the first entry's list of results this stage has come. */
  #offset = 0;

  constructor(upstream: Stage, plan: Plan, settings: StepSettings & { loop?: LoopSettings }) {
    super(upstream, settings);
    const { state } = plan.workers;
    this.#plan = plan;
    this.#loop = settings.loop;
    const before = upstream instanceof PoolStage && upstream.#canHandOverTo(plan) && upstream;
    this.#upstreamPool = before || undefined;
    this.#input = before ? before.#output : state.coderFor(plan.input ?? "any");
    this.#output = settings.kind === "filter" ? this.#input : state.coderFor(plan.output);
    this.#side = settings.kind === "filter" ? ITEM : RESULT;
    // `admit` encodes each item at once.
    upstream.allowReuse();
  }

  override start(): void {
    const { workers, context } = this.#plan;
    this.job = new StageJob(workers, this.#jobSettings(), {
      context,
      signal: this.#loop?.signal,
      initial: this.#loop?.initial,
      stage: {
        settings: this.settings,
        run: this.run,
        succeed: (entry, hasResults) => hasResults ? this.offer(entry) : this.#finish(entry),
        giveUp: (entry, error) => this.#reject(entry, error),
      },
    });
  }

  override get isDrained(): boolean {
    return super.isDrained || this.job?.isSettled === true;
  }

  override advance(): void {
    const job = this.job!;
    job.collect();
    if (this.#unplaced) this.#place(this.#unplaced.entry, this.#unplaced.item);
    if (!this.#loop?.isStoppable || !job.isStopped) super.advance();
    if (this.first) job.setFront(this.first);
    const blockSize = Math.min(this.timeSlice.blockSize, this.settings.capacity / 4);
    job.feeder.offerSoon(this.upstream.isDrained ? 1 : blockSize);
    job.watch();
  }

  pull(): unknown {
    for (let entry = this.ready; entry !== undefined; entry = this.ready) {
      try {
        const result = readItem(this.#heap(), this.#placeOfResult(entry), this.#output);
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
    const { ring, feeder } = this.job!;
    const isFull = ring.isAnyOverBudget && this.counts.inFlight >= this.settings.concurrency;
    if (isFull || this.#unplaced) return false;
    const before = this.#upstreamPool;
    const item = before ? before.ready ?? NONE : this.upstream.pull();
    if (item === NONE) return false;

    const slot = feeder.nextSlot();
    let encoded: EncodedItem | undefined;
    try {
      encoded = before ? before.#handOver(ring, slot) : this.#encode(item);
    } catch (error) {
      const refused = before ? before.pull() : item;
      if (refused !== NONE) this.fail(this.enter(), refused, error);
      return true;
    }
    const entry = this.enter();
    entry.slot = slot;
    entry.failures = 0;
    this.#place(entry, encoded);
    return true;
  }

  protected release(interruption: Interruption | undefined): void {
    this.job?.close(interruption);
    this.upstream.close(interruption);
  }

  #jobSettings(): StageSettings {
    const { kind, capacity, concurrency, timeout, retries } = this.settings;
    const loop = this.#loop;
    return {
      source: "stage",
      task: this.#plan.name,
      kind,
      capacity,
      concurrency,
      timeout,
      input: this.#input.spec,
      output: this.#output.spec,
      onFailure: loop ? "halt" : retries > 0 ? "handOverPermit" : "continue",
      isStoppable: loop?.isStoppable ?? false,
      isReducing: loop?.isReducing ?? false,
    };
  }

  /** Whether this stage's results, as they are encoded, will do as the items of `next`. */
  #canHandOverTo(next: Plan): boolean {
    const { spec, shapes } = this.#output;
    // Objects name their shapes by number, and another pool may have another table of them.
    if (shapes !== undefined && shapes !== next.workers.state.any.shapes) return false;
    return next.input === undefined || isSameSpec(next.input, spec);
  }

  #encode(item: unknown): EncodedItem {
    const huge = HugeView.of(this.#input, item);
    if (huge !== undefined) return huge;
    const buffer = this.job!.feeder.emptyBuffer();
    // The codec's own complaint: only `any` takes `undefined`.
    if (item === undefined && this.#input.spec !== "any") encode(buffer, this.#input, item, "item");
    return writeItem(buffer, this.#input, item, "item");
  }

  #place(entry: Entry, item: EncodedItem | undefined): void {
    const job = this.job!;
    this.#unplaced = undefined;
    try {
      if (job.feeder.add(entry, item)) job.unfinished++;
      else {
        // The source may reuse the item's memory from now on.
        const copy = item instanceof HugeView ? item.writeTo(WordBuffer.rent()) : item!;
        this.#unplaced = { entry, item: copy };
        this.run.scheduler.wake();
      }
    } catch (error) {
      if (item instanceof HugeView) this.fail(entry, item.view, error);
      else this.fail(entry, item && tryReadItem(item.words, 0, this.#input), error);
    }
  }

  /** Makes this stage's next result the item in a slot of the next one's ring, or returns a copy. */
  #handOver(target: SlotRing, slot: number): WordBuffer | undefined {
    const { ring } = this.job!;
    const entry = this.first!;
    let copy: WordBuffer | undefined;
    if (target.state === ring.state && this.settings.kind !== "flatMap") {
      target.swapItem(slot, { ring, slot: entry.slot, side: this.#side });
    } else {
      const words = this.#heap();
      const at = this.#placeOfResult(entry);
      copy = WordBuffer.rent();
      copy.append(words, at, skipItem(words, at) - at);
    }
    this.#passOn(entry);
    return copy;
  }

  #heap(): Int32Array {
    return this.#plan.workers.state.memory.current();
  }

  #placeOfResult({ slot }: Entry): number {
    return this.job!.ring.areaOf(slot, this.#side) + this.#offset;
  }

  /** Moves on from the result that was just read. */
  #passOn(entry: Entry): void {
    this.acknowledgement = entry.acknowledgement?.retain();
    this.lastIndex = entry.index;
    if (this.settings.kind === "flatMap") {
      const words = this.#heap();
      const at = this.#placeOfResult(entry);
      const next = skipItem(words, at);
      this.#offset = words[next] === END_OF_LIST ? 0 : this.#offset + next - at;
      if (this.#offset > 0) return;
    }
    this.#finish(entry);
  }

  #finish(entry: Entry): void {
    this.job!.feeder.remove(entry);
    this.complete(entry);
  }

  #reject(entry: Entry, error: unknown): void {
    const item = this.job!.recall(entry, ITEM, this.#input);
    this.job!.feeder.remove(entry);
    this.fail(entry, item, error);
  }
}

function isSameSpec(a: Spec, b: Spec): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
