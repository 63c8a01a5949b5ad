// Stands for a slow database or another service.

import type { AtomicInt32 } from "@interlock/sync";

export interface Origin {
  /** The milliseconds that a load takes. */
  delay: number;
  /** How many loads have started. */
  loads: AtomicInt32;
}

export interface Page {
  name: string;
  /** No two loads have the same number, so a second load of one page would show. */
  load: number;
}

export async function loadPage({ delay, loads }: Origin, name: string): Promise<Page> {
  const load = loads.increment();
  await new Promise((resolve) => setTimeout(resolve, delay));
  return { name, load };
}
