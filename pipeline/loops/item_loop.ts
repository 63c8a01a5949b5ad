import { type LoopSettings, PoolStage } from "../pool/stage/pool_stage.ts";
import type { Plan } from "../pool_task.ts";
import { CollectingEnd } from "../stages/ends.ts";
import { Run } from "../stages/run.ts";
import { SourceStage } from "../stages/source_stage.ts";
import { openerOf } from "../stages/sources.ts";
import type { StepSettings } from "../stages/step_settings.ts";
import type { Source } from "../types.ts";
import { failLoop, waitForCalls } from "./loop_end.ts";

/** What a loop over a source's items has made. */
export interface ItemLoopResult {
  /** In the order of their items. */
  results: unknown[];
  /** Of the workers that had any item. */
  accumulators: unknown[];
  isStopped: boolean;
}

/** Runs a loop as a pipeline of one pool stage. */
export async function runItemLoop(
  items: Source<unknown>,
  plan: Plan,
  settings: StepSettings & { loop: LoopSettings },
): Promise<ItemLoopResult> {
  const { signal } = settings.loop;
  const source = new SourceStage(new Run({ signal }), openerOf(items, "items"));
  // All results are kept anyway, so they are placed by index, and a slow item holds up no other.
  const stage = new PoolStage(source, plan, { ...settings, ordered: false });
  const end = new CollectingEnd(stage, () => stage.lastIndex);
  try {
    await end.done;
  } catch (error) {
    return failLoop(error, { handle: stage.job?.handle, signal });
  }
  const { handle, isStopped } = stage.job!;
  await waitForCalls({ handle, signal });
  if (handle.interruption) throw handle.interruption.reason;
  return { results: end.items, accumulators: [...handle.accumulators.values()], isStopped };
}
