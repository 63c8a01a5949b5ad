import type { Spec } from "@interlock/collections/internal";
import { INSPECT, type InspectArguments, show } from "@interlock/sync/internal";
import type { WorkerSet } from "./pool/worker_set.ts";

/** The property that holds what a task is made of. */
export const PLAN: unique symbol = Symbol("plan");

/**
 * What `pool.task` was given.
 *
 * @internal
 */
export interface Plan<In = never, Out = unknown> {
  workers: WorkerSet;
  name: string;
  context: unknown;
  /** Unset if the user named no codec, so that whichever the stage before used will do. */
  input: Spec | undefined;
  output: Spec;
  /** Never set: it carries the types. */
  signature?: (item: In) => Out;
}

/** A step that runs on a pool's workers. It can be used any number of times. */
export class PoolTask<In, Out> {
  /** For Interlock's own use. */
  readonly [PLAN]: Plan<In, Out>;

  /** Tasks come from `pool.task`; there is no need to make one. */
  constructor(plan: Plan<In, Out>) {
    this[PLAN] = plan;
  }

  /** Also keeps Vue from wrapping it in a proxy. */
  get [Symbol.toStringTag](): string {
    return "PoolTask";
  }

  /** Shows the task's name. */
  [INSPECT](...runtime: InspectArguments): string {
    return show("PoolTask", { name: this[PLAN].name }, runtime);
  }
}
