import { describe, isError, registerError } from "@interlock/sync/internal";

/**
 * A step failed, which ended the run. Its `cause` is what the step threw.
 *
 * @example
 * ```ts
 * import { pipeline, StageError } from "@interlock/pipeline";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const parsed = pipeline(["1", "{"]).map((text) => JSON.parse(text), { name: "parse" });
 * const error = await assertRejects(() => parsed.toArray(), StageError);
 * assertEquals([error.stage, error.index, error.item], ["parse", 1, "{"]);
 * ```
 */
export class StageError extends Error {
  static {
    registerError(this, "StageError");
  }

  /** The stage's name. */
  readonly stage: string;
  /** The item's place among those that the stage received. */
  readonly index: number;
  /** What the step was given. */
  readonly item: unknown;

  /** Pipelines make these. */
  constructor(failure: { stage: string; index: number; item: unknown; cause: unknown }) {
    const { stage, index, item, cause } = failure;
    const reason = isError(cause) ? cause.message : `it threw ${describe(cause)}`;
    super(`Cannot finish stage "${stage}": item ${index} failed: ${reason}`, { cause });
    this.stage = stage;
    this.index = index;
    this.item = item;
  }
}
