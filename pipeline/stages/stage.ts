import type { Acknowledgement } from "./acknowledgement.ts";
import type { Interruption, Run, RunStage, StageCounts } from "./run.ts";

/** What `pull` returns when no item is ready: `undefined` is an item like any other. */
export const NONE: unique symbol = Symbol("none");

/** How long one stage may work before the next has its turn, in milliseconds. */
export const STAGE_SLICE = 0.5;

/**
 * One link of a run. Stages never wait and never push: in each round every stage pulls what it has
 * room for from the one before, and whoever changes anything wakes the run for another round.
 *
 * @internal
 */
export abstract class Stage implements RunStage {
  /** Of the item that `pull` last returned. */
  acknowledgement: Acknowledgement | undefined;
  /** Set on the stages that `stats` lists. */
  counts: StageCounts | undefined;
  isClosed = false;

  constructor(readonly run: Run) {
    run.stages.push(this);
  }

  /** Whether it has no more items. */
  abstract get isDrained(): boolean;

  /** Returns the next item, or {@linkcode NONE}. */
  abstract pull(): unknown;

  /** Takes what the stage needs, as the run starts. */
  start(): void {}

  /** Takes no more from outside the run, which is draining. */
  stop(): void {}

  /** How many more items the stage could start on at once. Unset if it does no work itself. */
  get vacancies(): number | undefined {
    return undefined;
  }

  /**
   * Asks this stage, and those before it, to make results only as they are pulled. It is for a later
   * stage that bounds its memory by the size of its items, which plain stages cannot know.
   */
  limitReadAhead(): void {}

  /** Says that the next stage copies each item before it pulls another, and keeps none. */
  allowReuse(): void {}

  /** Does the stage's part of a round. */
  advance(): void {}

  /** Ends this stage and those that feed only it. Never called from within a user's code. */
  close(interruption: Interruption | undefined): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.counts !== undefined) this.counts.cancelled += this.counts.inFlight;
    this.release(interruption);
  }

  /** Frees what the stage holds, and closes the one before it. */
  protected abstract release(interruption: Interruption | undefined): void;
}
