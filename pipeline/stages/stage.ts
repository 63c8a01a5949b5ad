import type { Acknowledgement } from "./acknowledgement.ts";
import type { Interruption, Run, RunStage, StageCounts } from "./run.ts";

/** What `pull` gives when no item is ready: `undefined` is an item like any other. */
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
  /** Of the item that `pull` last gave. */
  acknowledgement: Acknowledgement | undefined;
  /** Set on the stages that `stats` lists. */
  counts: StageCounts | undefined;
  isClosed = false;

  constructor(readonly run: Run) {
    run.stages.push(this);
  }

  /** Whether it will give no more items. */
  abstract get isDrained(): boolean;

  /** Gives the next item, or {@linkcode NONE}. */
  abstract pull(): unknown;

  /** Takes what the stage needs, as the run starts. */
  start(): void {}

  /** Does the stage's part of a round. */
  advance(): void {}

  /** Ends this stage and those that feed only it. Never called from within a user's code. */
  close(interruption: Interruption | undefined): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.counts !== undefined) this.counts.cancelled += this.counts.inFlight;
    this.release(interruption);
  }

  /** Gives back what the stage holds, and closes the one before it. */
  protected abstract release(interruption: Interruption | undefined): void;
}
