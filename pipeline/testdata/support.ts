import { type StageStats, WorkerPool } from "@interlock/pipeline";
import { ManualResetEventSlim } from "@interlock/sync";
import { assertEquals } from "@std/assert";
import { sharedWords } from "../../testing/support.ts";
import type { tasks } from "./tasks.ts";

export const TASKS = new URL("./tasks.ts", import.meta.url);

export function startPool(size = 2): Promise<WorkerPool<typeof tasks>> {
  return WorkerPool.start<typeof tasks>(TASKS, { size, onWorkerError() {} });
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, i) => i);
}

export function sum(numbers: Iterable<number>): number {
  return [...numbers].reduce((a, b) => a + b, 0);
}

/** A context for the tasks that count their items and wait at a gate. */
export function gated(length: number, at?: number) {
  return { counts: sharedWords(length), gate: new ManualResetEventSlim(), at };
}

/** A source of 0, 1, 2, ... that shows how far it was read and whether it was closed. */
export class Counter implements Iterable<number> {
  taken = 0;
  isClosed = false;

  constructor(readonly length = Infinity) {}

  *[Symbol.iterator](): Generator<number> {
    try {
      while (this.taken < this.length) yield this.taken++;
    } finally {
      this.isClosed = true;
    }
  }
}

export const boom = new Error("boom");

/** A step that passes on every number but `bad`. */
export function throwAt(bad: number) {
  return (n: number) => {
    if (n === bad) throw boom;
    return n;
  };
}

export function never(): Promise<never> {
  return new Promise(() => {});
}

/** Asserts that a run that is over accounts for all that it took. */
export function assertAccounted(stats: StageStats[], taken: number): void {
  assertEquals(stats[0].received, taken);
  for (const { received, completed, failed, cancelled, inFlight } of stats) {
    assertEquals([completed + failed + cancelled, inFlight], [received, 0]);
  }
}
