import type { ConcurrentCache } from "@interlock/collections";
import { type AtomicInt32, expose } from "@interlock/sync";

export interface Report {
  year: number;
  sales: number;
}

/** Stands for a slow query. No two runs agree, so a second load of one year would show. */
async function load(year: number): Promise<Report> {
  await new Promise((resolve) => setTimeout(resolve, 100));
  return { year, sales: Math.round(Math.random() * 10_000) };
}

export const api = expose({
  /** Adds up the sales of these years, and counts its own loads in `loads`. */
  async total(
    years: number[],
    cache: ConcurrentCache<number, Report>,
    loads: AtomicInt32,
  ): Promise<number> {
    const reports = await Promise.all(
      // If another thread is already loading that year, this waits for its result.
      years.map((year) => cache.getOrCompute(year, () => (loads.increment(), load(year)))),
    );
    return reports.reduce((sum, { sales }) => sum + sales, 0);
  },
});
