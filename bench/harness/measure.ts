import process from "node:process";
import type { Case, Figure } from "./results.ts";

/** A case that runs once and reports figures of its own. It throws if its result is wrong. */
export function measure(name: string, take: () => Figure[] | Promise<Figure[]>): Case {
  return { name, run: async () => ({ figures: await take() }) };
}

/** A case that only says why it cannot run here. */
export function skip(name: string, reason: string): Case {
  return { name, run: () => Promise.resolve({ skipped: reason }) };
}

export function collectGarbage(): void {
  const runtime = globalThis as { gc?(): void; Bun?: { gc(now: boolean): void } };
  if (runtime.Bun) runtime.Bun.gc(true);
  else runtime.gc!();
}

/** The bytes of this thread's JavaScript heap that are still reachable. */
export function heapBytes(): number {
  collectGarbage();
  return process.memoryUsage().heapUsed;
}
