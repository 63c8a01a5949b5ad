import { type Coder, WordBuffer } from "@interlock/collections/internal";
import { assertMany, type StepKind } from "../../stages/step_settings.ts";
import type { TaskInfo } from "../../types.ts";
import {
  discard,
  type EncodedItem,
  END_OF_LIST,
  HugeView,
  readItem,
  writeError,
  writeItem,
} from "../item_format.ts";
import { Halt, type Job, Progress, type StageSettings } from "../job.ts";
import { NO_TICKET } from "../permits.ts";
import { ITEM, Outcome, RESULT, SlotRing } from "../slot_ring.ts";
import { NO_POSITION } from "../work_stealing_range.ts";
import { type Invocation, refuseStop, type Task, type WorkSource } from "./work_source.ts";

/** What all of a stage's calls on one worker have in common. */
export interface StageContext extends Pick<TaskInfo<unknown>, "context" | "token"> {
  task: Task;
}

/** A string from a message is compared by its characters, and a literal by its address. */
const STEP_KINDS = ["map", "filter", "flatMap", "forEach"] as const;

/** A result that has words, or whether the item itself is passed on. */
type Encoded = EncodedItem | boolean;

/** A worker's side of a stage's ring. Its tickets are slots, which it marks with the permit. */
export class StageSource implements WorkSource {
  readonly limit: number = Infinity;
  readonly #job: Job<StageSettings>;
  readonly #ring: SlotRing;
  readonly #worker: number;
  readonly #shared: StageContext;
  readonly #stop: () => void;
  readonly #input: Coder<unknown>;
  readonly #output: Coder<unknown>;
  /** How many results may gather before the stage must refill, or the workers would run dry. */
  readonly #mostUnreported: number;
  readonly #kind: StepKind;
  readonly #mayRetry: boolean;
  #unreported = 0;

  constructor(job: Job<StageSettings>, worker: number, shared: StageContext) {
    const { state, settings } = job;
    this.#job = job;
    this.#ring = new SlotRing(state, job.descriptor.ring!);
    this.#worker = worker;
    this.#shared = shared;
    this.#kind = STEP_KINDS.find((kind) => kind === settings.kind)!;
    this.#mayRetry = settings.onFailure === "handOverPermit";
    this.#stop = settings.isStoppable ? () => job.halt(Halt.stopped) : refuseStop;
    this.#input = state.coderFor(settings.input);
    this.#output = state.coderFor(settings.output);
    this.#mostUnreported = Math.ceil(settings.capacity / state.size / 2);
  }

  get hasOffer(): boolean {
    const ring = this.#ring;
    return ring.isOverBudget(RESULT) ? ring.isOpen(ring.front) : this.#job.range.hasOffer;
  }

  claim(permit: number, blockSize: number): number {
    const ring = this.#ring;
    if (ring.isAnyOverBudget && ring.isOverBudget(RESULT)) {
      // The results that fill the memory may all be waiting for this one.
      const { front } = ring;
      return ring.tryClaim(front, permit) ? front : NO_TICKET;
    }
    for (;;) {
      const position = this.#job.range.take(this.#worker, blockSize);
      if (position === NO_POSITION) return NO_TICKET;
      const slot = ring.slotAt(position);
      if (ring.tryClaim(slot, permit)) return slot;
    }
  }

  open(slot: number): Invocation {
    const ring = this.#ring;
    const { task, context, token } = this.#shared;
    const item = readItem(ring.state.memory.current(), ring.areaOf(slot, ITEM), this.#input);
    return { task, item, info: { context, index: ring.indexOf(slot), token, stop: this.#stop } };
  }

  encode(result: unknown): Encoded | Promise<Encoded> {
    switch (this.#kind) {
      case "map":
        return HugeView.of(this.#output, result) ?? this.#write(WordBuffer.rent(), result);
      case "filter":
        return Boolean(result);
      case "forEach":
        return false;
      case "flatMap": {
        assertMany(result);
        if (!(Symbol.iterator in result)) return this.#gather(result);
        const buffer = WordBuffer.rent();
        for (const each of result) this.#write(buffer, each);
        return endList(buffer);
      }
    }
  }

  commit(slot: number, encoded: Encoded): void {
    let outcome: number = encoded ? Outcome.one : Outcome.nothing;
    if (typeof encoded !== "boolean") {
      if (this.#kind === "flatMap") outcome = Outcome.list;
      // With no retry, the item could serve only to report a result that is lost on its way.
      if (!this.#mayRetry) this.#ring.freeHugeItem(slot);
      this.#store(slot, encoded);
    }
    this.#ring.post(this.#worker, slot, outcome);
    if (++this.#unreported >= this.#mostUnreported || this.#job.takeIsResultWanted()) {
      this.#report();
    }
  }

  fail(slot: number, error: unknown): boolean {
    const job = this.#job;
    if (job.settings.onFailure === "halt") job.halt(Halt.failed);
    this.#store(slot, writeError(job.state.any, error));
    this.#ring.post(this.#worker, slot, Outcome.error);
    this.#report();
    return !this.#mayRetry;
  }

  rest(): void {
    if (this.#unreported > 0 && !this.hasOffer) this.#report();
  }

  #report(): void {
    this.#unreported = 0;
    this.#job.state.results.notify();
  }

  async #gather(results: AsyncIterable<unknown>): Promise<Encoded> {
    const buffer = WordBuffer.rent();
    for await (const each of results) {
      if (this.#job.isHalted) return false;
      this.#write(buffer, each);
    }
    return endList(buffer);
  }

  #write(buffer: WordBuffer, result: unknown): WordBuffer {
    return writeItem(buffer, this.#output, result, "result");
  }

  #store(slot: number, buffer: EncodedItem): void {
    this.#ring.store(slot, RESULT, buffer);
    discard(buffer);
  }
}

function endList(buffer: WordBuffer): Encoded {
  if (buffer.length === 0) {
    buffer.release();
    return false;
  }
  buffer.write(END_OF_LIST);
  return buffer;
}

/** The source of `parallelReduce`: each result is the next call's accumulator, and stays here. */
export class ReducingSource extends StageSource {
  override readonly limit = 1;
  readonly #markAccumulating: () => void;
  #accumulator: unknown;
  #hasStarted = false;

  constructor(
    job: Job<StageSettings>,
    worker: number,
    shared: StageContext & { initial: unknown },
  ) {
    super(job, worker, shared);
    this.#markAccumulating = () => job.setProgress(worker, Progress.accumulating);
    this.#accumulator = shared.initial;
  }

  get answer(): unknown {
    return this.#hasStarted ? this.#accumulator : undefined;
  }

  override open(slot: number): Invocation {
    if (!this.#hasStarted) this.#markAccumulating();
    this.#hasStarted = true;
    const invocation = super.open(slot);
    Object.assign(invocation.info, { accumulator: this.#accumulator });
    return invocation;
  }

  override encode(result: unknown): Encoded {
    this.#accumulator = result;
    return false;
  }
}
