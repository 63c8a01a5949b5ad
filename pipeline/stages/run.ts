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
  start(): void;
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
  /** Settles when the source has finished closing, or is not worth waiting for. */
  sourceClosed: Promise<unknown> | undefined;
  /** Whether the source must hear what became of each item. */
  needsAcknowledgements = false;

  readonly #options: PipelineOptions;
  readonly #ends = new Set<RunStage>();
  #missingEnds = 1;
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
      if (signal) this.#unfollow ??= onAbort(signal, (reason) => this.fail(reason));
      if (this.#missingEnds === 0 && !this.failure) {
        for (const stage of this.stages) if (!stage.isClosed) stage.start();
      }
    } catch (error) {
      this.fail(error);
    }
    this.scheduler.wake();
  }

  /** Takes note that an end has closed. */
  removeEnd(end: RunStage): void {
    this.#ends.delete(end);
    if (this.#ends.size > 0) return;
    this.#unfollow?.();
    this.#unfollow = undefined;
    this.#report();
  }

  /** Ends the whole run with `reason`, unless it has already failed. */
  fail(reason: unknown): void {
    this.failure ??= { reason };
    this.scheduler.wake();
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
      for (const stage of this.#missingEnds === 0 ? this.stages : this.#ends) {
        if (!stage.isClosed && !this.failure) stage.advance();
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

  #report(): void {
    this.#cancelReport?.();
    this.#cancelReport = undefined;
    try {
      this.#options.onProgress?.(this.stats());
    } catch (error) {
      this.fail(error);
    }
  }
}
