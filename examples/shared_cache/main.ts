// Four workers each need the same twenty reports. A shared cache has each report loaded only once.
//
//     deno run --allow-read examples/shared_cache/main.ts

import { ConcurrentCache } from "@interlock/collections";
import { AtomicInt32, spawn } from "@interlock/sync";
import type { api, Report } from "./worker.ts";

const WORKERS = 4;
const years = Array.from({ length: 20 }, (_, i) => 2000 + i);

const reports = new ConcurrentCache<number, Report>({ maxEntries: 100, ttl: 600_000 });
const loads = new AtomicInt32();

async function totalOnNewThread(): Promise<number> {
  await using thread = await spawn<typeof api>(new URL("./worker.ts", import.meta.url));
  return await thread.call.total(years, reports, loads);
}

const totals = await Promise.all(Array.from({ length: WORKERS }, totalOnNewThread));

if (new Set(totals).size > 1) throw new Error(`The workers disagree: ${totals}`);
if (loads.load() !== years.length) throw new Error(`Wrong number of loads: ${loads.load()}`);
console.log(`${WORKERS * years.length} requests took ${loads.load()} loads; all got ${totals[0]}`);
