// A job is one entry in a pool's queue of work: a stage, a loop, or all of the pool's calls. This is
// what its threads share.
//
// No item starts after a halt, because a worker takes a permit and then looks at HALT, while the
// pool's thread writes HALT and then looks at the permits.

import type { Spec } from "@interlock/collections/internal";
import type { StepKind } from "../stages/step_settings.ts";
import { Permits } from "./permits.ts";
import { LINE, type PoolState } from "./pool_state.ts";
import { WorkStealingRange } from "./work_stealing_range.ts";

/** The pool's one permanent job. */
export interface CallsSettings {
  source: "calls";
  /** The most items in flight on all workers together. */
  concurrency: number;
}

/** A loop over integers. */
export interface RangeSettings {
  source: "range";
  concurrency: number;
  task: string;
  from: number;
}

/** A stage, or a loop over a source's items. */
export interface StageSettings {
  source: "stage";
  concurrency: number;
  task: string;
  kind: StepKind;
  capacity: number;
  input: Spec;
  output: Spec;
  /** Milliseconds for each try. */
  timeout: number;
  /** What a worker does after a failed try, beside reporting it. */
  onFailure: "continue" | "halt" | "handOverPermit";
  /** Whether a task may call `stop`. */
  isStoppable: boolean;
  /** Whether each worker folds its results into an accumulator. */
  isReducing: boolean;
}

export type JobSettings = CallsSettings | RangeSettings | StageSettings;

/** What a message carries of a job. */
export interface JobDescriptor<Settings extends JobSettings = JobSettings> {
  id: number;
  settings: Settings;
  /** The words below. They are never reused, so a worker that reads them late finds a halt. */
  control: SharedArrayBuffer;
  /** The memory of its slot ring, which another job gets once this one is at rest. */
  ring: SharedArrayBuffer | undefined;
}

/** Why a job lets no more items start. Several may hold. */
export const Halt = { stopped: 1, failed: 2, ended: 4, cancelling: 8 } as const;

/** How far a slot's present worker has come with a job. */
export const Progress = { unread: 0, read: 1, accumulating: 2 } as const;

// Words, a line for each group:
//   WANTED     1 if the pool's thread wants to hear of the very next result
//   HALT       the bits of `Halt`
//   PROGRESS   a `Progress` for each worker
// Then the range, and the permits.
const WANTED = 0;
const HALT = LINE;
const PROGRESS = HALT + 1;

function rangeStart(workers: number): number {
  return Math.ceil((PROGRESS + workers) / LINE) * LINE;
}

function permitsStart(workers: number): number {
  return rangeStart(workers) + WorkStealingRange.wordsFor(workers);
}

let nextId = 0;

/**
 * One thread's view of a job.
 *
 * @internal
 */
export class Job<Settings extends JobSettings = JobSettings> {
  readonly state: PoolState;
  readonly descriptor: JobDescriptor<Settings>;
  readonly settings: Settings;
  /** The positions of its items: a loop's indices, or places in its slot ring. */
  readonly range: WorkStealingRange;
  readonly permits: Permits;
  readonly #words: Int32Array;

  constructor(state: PoolState, descriptor: JobDescriptor<Settings>) {
    const { settings, control } = descriptor;
    const words = this.#words = new Int32Array(control);
    this.state = state;
    this.descriptor = descriptor;
    this.settings = settings;
    const keepsOrder = settings.concurrency === 1;
    this.range = new WorkStealingRange(words.subarray(rangeStart(state.size)), state, {
      keepsOrder,
      mayRepeat: settings.source === "stage" && !keepsOrder,
    });
    this.permits = new Permits(words.subarray(permitsStart(state.size)), settings.concurrency);
  }

  static create<Settings extends JobSettings>(
    state: PoolState,
    settings: Settings,
    ring?: SharedArrayBuffer,
  ): Job<Settings> {
    const words = permitsStart(state.size) + Permits.wordsFor(settings.concurrency);
    const control = new SharedArrayBuffer(words * 4);
    return new Job(state, { id: nextId++, settings, control, ring });
  }

  get isHalted(): boolean {
    return Atomics.load(this.#words, HALT) !== 0;
  }

  /**
   * As `isHalted`, for a worker between two items under one permit. The read is plain, which costs
   * a tenth as much: the pool's thread waits for the permit anyway, and each claim is atomic.
   */
  get seemsHalted(): boolean {
    return this.#words[HALT] !== 0;
  }

  isHaltedBy(reason: number): boolean {
    return (Atomics.load(this.#words, HALT) & reason) !== 0;
  }

  /** Lets no more items start. Each worker leaves once those that it has started are over. */
  halt(reason: number): void {
    Atomics.or(this.#words, HALT, reason);
    this.state.events.notify();
  }

  /** Whether every position on offer was taken, and every item is over. */
  get isExhausted(): boolean {
    // A block that was being reserved during the first look is hidden from it. Its worker held a
    // permit then, so the second look sees the block.
    const look = (): boolean => !this.range.hasOffer && this.permits.isAtRest;
    return look() && look();
  }

  progressOf(worker: number): number {
    return Atomics.load(this.#words, PROGRESS + worker);
  }

  setProgress(worker: number, progress: number): void {
    Atomics.store(this.#words, PROGRESS + worker, progress);
  }

  /** Asks to be notified of the next result. Look for results once more after this. */
  wantNextResult(): void {
    Atomics.store(this.#words, WANTED, 1);
  }

  /** Whether the result that was just posted is wanted at once. It is true once for each request. */
  takeIsResultWanted(): boolean {
    return Atomics.load(this.#words, WANTED) === 1 &&
      Atomics.exchange(this.#words, WANTED, 0) === 1;
  }
}
