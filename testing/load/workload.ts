// Self-checking load on one shared type, for the soak and for the kill test.

import type { WaitOptions } from "@interlock/sync";

/** What a thread knows as it takes a step. */
export interface Turn {
  /** Unique to this thread. */
  readonly thread: number;
  /** A whole number below `limit`. */
  random(limit: number): number;
  /** A new item, later than all that this thread has made. */
  item(): Item;
  /** Waits in one of the two forms, with a short time-out, a token, or both. */
  wait<T>(
    promise: (options: WaitOptions) => Promise<T>,
    sync: (options: WaitOptions) => T,
  ): Promise<T>;
  /** Fails unless this thread gets each maker's items from `source` in order. */
  inOrder(source: object, item: Item): void;
}

/** `tally` counts what was done: a dead thread may have done one step that it did not count. */
export interface Workload<State> {
  create(): State;
  step(state: State, turn: Turn, tally: Int32Array): unknown;
  /** Runs with all threads at rest, of which `deaths` were killed. */
  check(state: State, tally: Int32Array, deaths: number): unknown;
}

export function workload<State>(definition: Workload<State>): Workload<unknown> {
  return definition;
}

export function ensure(condition: unknown, fault: string): asserts condition {
  if (!condition) throw new Error(fault);
}

/** Its maker, its serial number, and text of varying length that follows from both. */
export type Item = [thread: number, serial: number, text: string];

export function makeItem(thread: number, serial: number): Item {
  return [thread, serial, `${thread}:${serial};`.repeat(serial % 13)];
}

export function verify(item: Item | undefined): void {
  if (item === undefined) return;
  ensure(item.length === 3 && item[2] === makeItem(item[0], item[1])[2], `Torn item: ${item}`);
}

/** The most items that one step adds or takes. */
export const BATCH = 4;

/** Fails unless a count is what the tally says, but for the last steps of the dead. */
export function ensureCount(actual: number, tallied: number, deaths: number): void {
  const off = Math.abs(actual - tallied | 0);
  ensure(off <= deaths * BATCH, `The count is ${actual}, but the tally is ${tallied}`);
}
