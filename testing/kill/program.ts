// Runs on Node, whose terminate stops a thread wherever it is. It is both main thread and worker.

import { BlockingCollection } from "@interlock/collections";
import {
  AbandonedError,
  CancellationTokenSource,
  isMainThread,
  spawn,
  type Thread,
} from "@interlock/sync";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { COLLECTIONS } from "../load/collections.ts";
import { LOCKS } from "../load/primitives.ts";
import { type api, type Arena, checkArena, createArena } from "../load/worker.ts";
import { ensure, makeItem } from "../load/workload.ts";

const HUNG_MS = 30_000;
const spawnWorker = (): Promise<Thread<typeof api>> => spawn(import.meta.url);

async function until(condition: () => boolean, fault: string): Promise<void> {
  for (const start = performance.now(); !condition(); await delay(1)) {
    ensure(performance.now() - start < HUNG_MS, fault);
  }
}

/** Puts a thread to work. */
function employ(thread: Thread<typeof api>, arena: Arena, id: number) {
  const source = new CancellationTokenSource();
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const job = {
    source,
    steps: () => Atomics.load(progress, 0),
    ended: false,
    error: undefined as unknown,
  };
  thread.call.work([arena], { thread: id, end: source.token, impatient: false, progress })
    .catch((error) => job.error = error).finally(() => job.ended = true);
  return job;
}

let stirs = 0;

/** Threads that all wait to add, or all to take, are not hung, so this one keeps items moving. */
function stir({ state, tally }: Arena): void {
  if (!(state instanceof BlockingCollection)) return;
  if (state.tryTake()) Atomics.sub(tally, 0, 1);
  else if (state.tryAdd(makeItem(3, ++stirs))) Atomics.add(tally, 0, 1);
}

/** Kills a thread at work beside two others. Tells whether they then met `AbandonedError`. */
async function round(name: string, survivors: Thread<typeof api>[]): Promise<boolean> {
  const arena = createArena(name), victim = await spawnWorker();
  const [terminating, ...jobs] = [victim, ...survivors].map((thread, id) =>
    employ(thread, arena, id)
  );
  await until(
    () => (stir(arena), terminating.ended || terminating.steps() > 20),
    `${name}: no progress before the kill`,
  );
  await delay(Math.random() * 5);
  ensure(!terminating.ended, `${name} failed before the kill: ${terminating.error}`);
  victim.kill();
  await victim.exited;
  try {
    const marks = jobs.map((job) => job.steps() + 50);
    await until(
      () => (stir(arena), jobs.every((job, i) => job.ended || job.steps() > marks[i])),
      `${name}: a survivor hangs`,
    );
  } catch (error) {
    if (!(error instanceof AbandonedError)) throw error;
  }
  for (const { source } of jobs) source.cancel();
  await until(() => jobs.every((job) => job.ended), `${name}: a survivor does not end`);
  const errors = jobs.map((job) => job.error);
  try {
    checkArena(arena, 1);
  } catch (error) {
    errors.push(error);
  }
  for (const error of errors) if (error && !(error instanceof AbandonedError)) throw error;
  return errors.some(Boolean);
}

if (isMainThread) {
  const names = Object.keys({ ...LOCKS, ...COLLECTIONS });
  const kills = Number(process.argv[2]);
  const survivors = await Promise.all([spawnWorker(), spawnWorker()]);
  const table = Object.fromEntries(names.map((name) => [name, { carriedOn: 0, abandoned: 0 }]));
  for (let i = 0; i < kills; i++) {
    const name = names[i % names.length];
    table[name][await round(name, survivors) ? "abandoned" : "carriedOn"]++;
  }
  await Promise.all(survivors.map((thread) => thread.stop()));
  console.table(table);
  console.log(`Clean: ${kills} kills on Node ${process.version}, with no hang and no torn value`);
}
