import type { Coder } from "@interlock/collections/internal";
import { isMainThread, stopToken, type ThreadExitError } from "@interlock/sync";
import { onAbort } from "@interlock/sync/internal";
import type { Interruption, Run } from "../../stages/run.ts";
import type { Entry } from "../../stages/step_stage.ts";
import { tryReadItem } from "../item_format.ts";
import { Halt, Job, type StageSettings } from "../job.ts";
import { JobHandle, type JobInput, type JobOwner } from "../job_handle.ts";
import { Outcome, RESULT, type Side, SlotRing } from "../slot_ring.ts";
import type { WorkerSet } from "../worker_set.ts";
import { ResultNotifier } from "./result_notifier.ts";
import { type RetriedStage, Retries } from "./retries.ts";
import { RingFeeder } from "./ring_feeder.ts";

/** What a job needs of its stage. */
export interface JobStage extends Omit<RetriedStage, "entryAt"> {
  readonly run: Pick<Run, "scheduler" | "fail">;
  /** The entry's task has returned. */
  succeed(entry: Entry, hasResults: boolean): void;
}

/** The job of a stage that is running: it finds out what became of each item in the ring. */
export class StageJob implements JobOwner {
  readonly handle: JobHandle;
  readonly ring: SlotRing;
  readonly feeder: RingFeeder;
  /** How many items in the ring have no outcome yet. */
  unfinished = 0;
  readonly #workers: WorkerSet;
  readonly #job: Job<StageSettings>;
  readonly #stage: JobStage;
  readonly #retries: Retries;
  readonly #notifier: ResultNotifier;
  readonly #unwatchStop: (() => void) | undefined;

  constructor(
    workers: WorkerSet,
    settings: StageSettings,
    { stage, ...input }: { stage: JobStage } & JobInput,
  ) {
    workers.accept();
    const memory = workers.rentRing(SlotRing.bytesFor(workers.state, settings.capacity));
    const job = this.#job = Job.create(workers.state, settings, memory);
    this.#workers = workers;
    this.#stage = stage;
    this.ring = new SlotRing(workers.state, memory);
    this.feeder = new RingFeeder(job, this.ring);
    this.handle = new JobHandle(workers, job, { ...input, owner: this });
    this.#retries = new Retries(this.handle, this.ring, {
      settings: stage.settings,
      entryAt: (slot) => this.feeder.entries[slot]!,
      giveUp: (entry, error) => this.#giveUp(entry, error),
    });
    this.#notifier = new ResultNotifier(
      job,
      () => stage.run.scheduler.wake(),
      () => this.ring.hasResults || this.isSettled,
    );
    // Like any wait, a run gives up when its thread is asked to stop.
    this.#unwatchStop = isMainThread ? undefined : onAbort(stopToken, (why) => this.fail(why));
  }

  /** Whether a task has called `stop`. */
  get isStopped(): boolean {
    return this.#job.isHaltedBy(Halt.stopped);
  }

  /** Whether, after a `stop`, every call has ended and its outcome has been collected. */
  get isSettled(): boolean {
    const job = this.#job;
    return job.settings.isStoppable && this.isStopped && job.permits.isAtRest &&
      !this.ring.hasResults;
  }

  poll(): void {
    this.#notifier.poll();
  }

  collect(): void {
    this.ring.collect(this.#takeOutcome);
  }

  /** Makes sure that the run will be woken when anything comes of an unfinished item. */
  watch(): void {
    if (this.unfinished === 0) return;
    this.#notifier.watch();
    this.#retries.watchDeadlines(this.#hasUnfinished);
  }

  /** While results fill their budget, workers start only this entry, which all may be waiting for. */
  setFront({ slot }: Entry): void {
    const { ring } = this;
    if (!ring.isOverBudget(RESULT) || ring.front === slot) return;
    ring.front = slot;
    ring.state.events.notify();
  }

  /** Decodes one of an entry's areas for the report of a failure. */
  recall({ slot }: Entry, side: Side, coder: Coder<unknown>): unknown {
    const area = this.ring.areaOf(slot, side);
    return area === 0 ? undefined : tryReadItem(this.ring.state.memory.current(), area, coder);
  }

  close(interruption: Interruption | undefined): void {
    const workers = this.#workers;
    this.#unwatchStop?.();
    this.#notifier.close();
    this.#retries.close();
    this.feeder.releaseBuffer();
    this.handle.end(interruption);
    this.handle.done.then(() => {
      if (workers.isTerminated) return;
      this.ring.reset(this.feeder.slotsUsed);
      workers.returnRing(this.#job.descriptor.ring!);
    });
    workers.finish();
  }

  fail(error: unknown): void {
    this.#stage.run.fail(error);
  }

  /** Fails the tries that a dead worker had started. What it had only reserved is still on offer. */
  recover(worker: number, error: ThreadExitError): void {
    const { feeder } = this;
    this.collect();
    // Until it is offered, a slot still bears the mark of the permit that had it last.
    feeder.offer();
    const held = new Set(this.#job.permits.heldBy(worker));
    // All are found first, since a permit that is freed may mark another slot at once.
    const lost = feeder.entries.filter((entry): entry is Entry =>
      entry?.state === "working" && held.has(this.ring.markOf(entry.slot))
    );
    for (const entry of lost) this.#retries.failTry(entry, error);
    feeder.offerAllAgain();
    this.#stage.run.scheduler.wake();
  }

  readonly #hasUnfinished = (): boolean => this.unfinished > 0;

  readonly #takeOutcome = (slot: number, outcome: number): void => {
    const entry = this.feeder.entries[slot]!;
    if (outcome !== Outcome.error) {
      this.unfinished--;
      return this.#stage.succeed(entry, outcome !== Outcome.nothing);
    }
    const error = this.recall(entry, RESULT, this.ring.state.any);
    if (this.#job.settings.onFailure === "handOverPermit") this.#retries.failTry(entry, error);
    else this.#giveUp(entry, error);
  };

  #giveUp(entry: Entry, error: unknown): void {
    this.unfinished--;
    this.#stage.giveUp(entry, error);
  }
}
