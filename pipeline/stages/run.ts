import { InvalidOperationError } from "@interlock/sync";
import {
  assertFunction,
  assertOptions,
  assertSignal,
  onAbort,
  startTimer,
  throwIfAborted,
} from "@interlock/sync/internal";
import type { PipelineOptions, StageStats } from "../types.ts";
import { Scheduler } from "./scheduler.ts";

/** The least time between two progress reports, in milliseconds. */
const PROGRESS_INTERVAL = 100;

/** Why work ends early. Anything can be thrown, `undefined` too, hence the box. */
export interface Interruption {
  reason: unknown;
}

/** What became of the items that a stage has taken. The rest are in flight. */
export class StageCounts {
  received = 0;
  completed = 0;
  failed = 0;
  cancelled = 0;

  constructor(readonly name: string) {}

  get inFlight(): number {
    return this.received - this.completed - this.failed - this.cancelled;
  }
}

/** What a run needs of each of its stages. */
export interface RunStage {
  readonly counts: StageCounts | undefined;
  readonly isClosed: boolean;
  readonly vacancies: number | undefined;
  start(): void;
  stop(): void;
  advance(): void;
  close(interruption: Interruption | undefined): void;
}

/**
 * The life of one source and all that is built on it.
 *
 * @internal
 */
export class Run {
  /** Each comes after the one that it pulls from. */
  readonly stages: RunStage[] = [];
  readonly scheduler: Scheduler = new Scheduler(() => this.#round());
  /** The first failure. The next round acts on it, so that no stage closes under its own feet. */
  failure: Interruption | undefined;
  /** Whether the source must hear what became of each item. */
  needsAcknowledgements = false;
  /** For how many milliseconds `stop` lets the stages finish the items that they hold. */
  drainTimeout = 0;

  readonly #options: PipelineOptions;
  readonly #ends = new Set<RunStage>();
  /** Ends that close before the next round, which would otherwise start more steps for them. */
  readonly #leaving = new Map<RunStage, Interruption>();
  /** Sources and streams that the stages have begun to close. */
  readonly #closings: Promise<void>[] = [];
  #missingEnds = 1;
  #isStarted = false;
  /** Set while the run drains: why it will fail, and the ends that have nothing more to do. */
  #drain: { cause: Interruption; finished: Set<RunStage>; cancelTimer(): void } | undefined;
  #unfollow: (() => void) | undefined;
  #cancelReport: (() => void) | undefined;

  constructor(options: PipelineOptions) {
    assertOptions(options);
    const { signal, onProgress } = options;
    if (signal !== undefined) assertSignal(signal);
    if (onProgress !== undefined) assertFunction(onProgress, "onProgress");
    this.#options = { signal, onProgress };
  }

  /** Makes the run wait for `count` more ends before it starts. */
  expectEnds(count: number): void {
    this.#missingEnds += count;
  }

  /** Adds an end, and starts if it was the last. */
  addEnd(end: RunStage): void {
    this.#ends.add(end);
    this.#missingEnds--;
    try {
      const { signal } = this.#options;
      throwIfAborted(signal);
      if (signal) this.#unfollow ??= onAbort(signal, (reason) => this.stop(reason));
      if (this.#missingEnds === 0 && !this.failure) {
        for (const stage of this.stages) if (!stage.isClosed) stage.start();
        this.#isStarted = true;
      }
    } catch (error) {
      this.fail(error);
    }
    this.scheduler.wake();
  }

  /** An end has had all its items. */
  finishEnd(end: RunStage): void {
    if (this.#drain === undefined) return end.close(undefined);
    const { finished, cause } = this.#drain;
    if (finished.add(end).size === this.#ends.size) this.fail(cause.reason);
  }

  /** An end wants no more items. */
  leaveEnd(end: RunStage, interruption: Interruption): void {
    // A message that one branch will never see cannot count as handled.
    if (this.needsAcknowledgements) this.fail(interruption.reason);
    else this.#leaving.set(end, interruption);
    this.scheduler.wake();
  }

  /** An end has closed. Returns the closings that it must wait for. */
  removeEnd(end: RunStage): Promise<void>[] {
    this.#ends.delete(end);
    if (this.#ends.size === 0) {
      this.#unfollow?.();
      this.#unfollow = undefined;
      this.#report();
    }
    // Without a failure, they are of the stages that served this end alone.
    return this.failure ? this.#closings : this.#closings.splice(0);
  }

  /** Makes the end that is closing wait for `closing`, and report its error. */
  addClosing(closing: Promise<void>): void {
    closing.catch(() => {});
    this.#closings.push(closing);
  }

  /** Ends the whole run at once. The first reason that it was given to end for is reported. */
  fail(reason: unknown): void {
    this.#drain?.cancelTimer();
    this.failure ??= this.#drain?.cause ?? { reason };
    this.scheduler.wake();
  }

  /** Like `fail`, but first stops the source and drains the stages, within `drainTimeout`. */
  stop(reason: unknown): void {
    if (this.#drain || this.failure) return;
    if (this.drainTimeout === 0 || !this.#isStarted || this.#ends.size === 0) {
      return this.fail(reason);
    }
    const cancelTimer = startTimer(this.drainTimeout, () => this.fail(reason));
    this.#drain = { cause: { reason }, finished: new Set(), cancelTimer };
    for (const stage of this.stages) stage.stop();
    this.scheduler.wake();
  }

  /** How many more items the stages could put to use now: none while any of them is fully busy. */
  get vacancies(): number {
    let most = 0;
    for (const { vacancies } of this.stages) {
      if (vacancies === 0) return 0;
      most = Math.max(most, vacancies ?? 0);
    }
    return most;
  }

  /** Throws if an end called `name` would lose track of messages. */
  refuseAcknowledgements(name: string): void {
    if (!this.needsAcknowledgements) return;
    throw new InvalidOperationError(
      `Cannot use ${name} on a pipeline of messages: it could not tell when one is handled, ` +
        "so run it with forEach or for await",
    );
  }

  stats(): StageStats[] {
    return this.stages.flatMap(({ counts }) =>
      counts ? { ...counts, inFlight: counts.inFlight } : []
    );
  }

  #round(): void {
    if (this.#ends.size === 0) return;
    try {
      if (this.#leaving.size > 0 && !this.failure) this.#closeLeavingEnds();
      for (const stage of this.stages) {
        if (this.#isStarted && !stage.isClosed && !this.failure) stage.advance();
      }
    } catch (error) {
      this.fail(error);
    }
    if (this.failure) {
      for (const stage of this.stages) stage.close(this.failure);
    } else if (this.#options.onProgress && this.#ends.size > 0) {
      this.#cancelReport ??= startTimer(PROGRESS_INTERVAL, () => this.#report());
    }
  }

  #closeLeavingEnds(): void {
    for (const [end, interruption] of this.#leaving) end.close(interruption);
    this.#leaving.clear();
  }

  #report(): void {
    this.#cancelReport?.();
    this.#cancelReport = undefined;
    try {
      this.#options.onProgress?.(this.stats());
    } catch (error) {
      this.stop(error);
    }
  }
}
