// The entry of threads 1 and up. A message brings a whole batch of schedules, since a message for
// each would cost more than running it.

import "./globals.ts";
import { loadClasses } from "@interlock/sync/internal";
import { At, SchedulerMemory } from "./scheduler_memory.ts";
import { Runner, type ScheduleOptions, type SharedSubject, type ThreadRecord } from "./runner.ts";
import { loadScenarios, plan } from "./scenario.ts";

/** Schedules with consecutive seeds. */
export interface Batch extends ScheduleOptions {
  memory: SharedArrayBuffer;
  registry: SharedArrayBuffer;
  url: string;
  name: string;
  firstSeed: number;
  subjects: SharedSubject[];
}

let runner: Runner | undefined;

async function runBatch(batch: Batch): Promise<(ThreadRecord | undefined)[]> {
  const thread = Number(self.name);
  const scenario = (await loadScenarios(batch.url)).get(batch.name)!;
  for (const { parcel } of batch.subjects) await loadClasses(parcel);
  runner ??= new Runner(new SchedulerMemory(batch.memory), thread, batch.registry);
  const records = Array<ThreadRecord | undefined>(batch.subjects.length).fill(undefined);
  runner.scheduler.awaitTurn();
  for (let index; (index = runner.scheduler.enter()) >= 0;) {
    const calls = plan(scenario, batch.firstSeed + index)[thread];
    records[index] = await runner.run(calls, batch.subjects[index], batch);
  }
  return records;
}

addEventListener("message", ({ data }) => {
  runBatch(data).then((records) => postMessage(records)).catch((error) => {
    // The coordinator is blocked, waiting for the turn, so only the main thread can be told.
    console.error(`T${self.name} cannot go on:`, error);
    new SchedulerMemory(data.memory).state[At.Broken] = 1;
  });
});
