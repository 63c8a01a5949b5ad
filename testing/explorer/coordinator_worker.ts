// The entry of thread 0, which starts the runners, sets up each schedule and judges it.

import { world } from "./globals.ts";
import { declareDead, joinRegistry, pack, registerThread } from "@interlock/sync/internal";
import { stayOnCore } from "./affinity.ts";
import { At, Ending, SchedulerMemory, Status, THREADS } from "./scheduler_memory.ts";
import type { Job, Report, Request } from "./worker_set.ts";
import { Runner, type SharedSubject, type ThreadRecord } from "./runner.ts";
import type { Batch } from "./runner_worker.ts";
import { Random } from "./random.ts";
import { loadScenarios, plan, type Scenario } from "./scenario.ts";
import { judge, killedInCall, type Run, summarise, traceOf } from "./verdict.ts";

const registrations = Array.from({ length: 32 }, registerThread);
const { registry } = registrations[0];

/** Finds the words of the registry that deaths change, and returns the function that undoes them. */
function reviver(): () => void {
  const words = new Int32Array(registry);
  const before = words.slice();
  for (const { id } of registrations) declareDead(id, "");
  const changed: number[] = [];
  for (let i = 0; i < words.length; i++) if (words[i] !== before[i]) changed.push(i);
  const revive = (): void => changed.forEach((index) => words[index] = before[index]);
  revive();
  return revive;
}

function collectBuffers(value: unknown, found: SharedArrayBuffer[]): SharedArrayBuffer[] {
  if (typeof value !== "object" || value === null) return found;
  if (value instanceof SharedArrayBuffer) {
    if (!found.includes(value)) found.push(value);
  } else if (ArrayBuffer.isView(value)) collectBuffers(value.buffer, found);
  else {
    const parts = value instanceof Map || value instanceof Set ? value : Object.values(value);
    for (const part of parts) collectBuffers(part, found);
  }
  return found;
}

class Coordinator {
  readonly #memory: SchedulerMemory;
  readonly #runner: Runner;
  readonly #workers: Worker[] = [];
  readonly #revive = reviver();

  constructor(memory: SchedulerMemory) {
    this.#memory = memory;
    this.#runner = new Runner(memory, 0, registry);
  }

  async run(job: Job): Promise<Report> {
    const scenario = (await loadScenarios(job.url)).get(job.name)!;
    const report: Report = { schedules: 0, steps: 0, kills: 0, throws: 0 };
    for (const run of await this.#runBatch(scenario, job, report)) {
      report.schedules++;
      if (killedInCall(run)) report.kills++;
      const problem = judge(run);
      if (problem === undefined && !job.trace) continue;
      report.story = {
        seed: run.seed,
        problem,
        summary: summarise(run, problem),
        trace: traceOf(run),
      };
      break;
    }
    return report;
  }

  async #runBatch(scenario: Scenario, job: Job, report: Report): Promise<Run[]> {
    const runs: Run[] = [];
    const subjects: SharedSubject[] = [];
    Error.stackTraceLimit = 20;
    // A thread of its own makes the subjects, so that none depends on who this one last was.
    joinRegistry(registrations.at(-1)!);
    for (let seed = job.firstSeed; seed < job.firstSeed + job.count; seed++) {
      const random = new Random(seed);
      world.random = () => random.next();
      const subject = scenario.create(random);
      const parcel = pack(subject);
      subjects.push({ parcel, buffers: collectBuffers(parcel.value, []) });
      const initial = scenario.initial?.(subject);
      const calls = plan(scenario, seed);
      runs.push({ seed, calls, initial, records: [], death: undefined, livelock: false });
    }
    const runners = Math.max(...runs.map(({ calls }) => calls.length - 1));
    const batch: Batch = { ...job, memory: this.#memory.buffer, registry, subjects };
    const replies = Array.from({ length: runners }, (_, index) => this.#send(index + 1, batch));
    for (const [index, run] of runs.entries()) {
      await this.#coordinate(run, { scenario, index, batch });
      const { state } = this.#memory;
      report.steps += state[At.Steps];
      if (state[At.Thrower] >= 0 && state[At.ThrowIn] <= 0) report.throws++;
    }
    this.#memory.state[At.Schedule] = -1;
    for (let thread = 1; thread <= runners; thread++) this.#runner.scheduler.wake(thread);
    for (const [runner, records] of (await Promise.all(replies)).entries()) {
      runs.forEach((run, index) => run.records[runner + 1] = records[index]);
    }
    return runs;
  }

  async #coordinate(
    run: Run,
    { scenario, index, batch }: { scenario: Scenario; index: number; batch: Batch },
  ): Promise<void> {
    const { state, status, openCalls, id } = this.#memory;
    const { scheduler } = this.#runner;
    const calls = run.calls.map(({ length }) => length);
    const kill = Boolean(scenario.kill), { throws = kill } = scenario;
    scheduler.arrange(index, run.seed, { calls, kill, throws });
    const stride = 1 + Math.floor(scheduler.random() * 6);
    for (let thread = 0; thread < THREADS; thread++) id[thread] = registrations[thread * stride].id;
    scheduler.enter();
    scheduler.leave();
    const isWaiting = openCalls.some((open, thread) =>
      open > 0 && status[thread] !== Status.Killed
    );
    if (state[At.Ending] === Ending.Quiet && !isWaiting && calls[0] > 0) {
      scheduler.resume();
      run.records[0] = await this.#runner.run(run.calls[0], batch.subjects[index], batch);
    }
    run.livelock = state[At.Ending] === Ending.Livelock;
    if (state[At.Alarms] > 0) this.#revive();
    if (state[At.Declared] === 0) return;
    const mayAbandon = scenario.kill === "mayAbandon";
    run.death = { thread: state[At.Victim], time: state[At.Declared], mayAbandon };
  }

  #send(thread: number, batch: Batch): Promise<(ThreadRecord | undefined)[]> {
    const entry = new URL("./runner_worker.ts", import.meta.url);
    const worker = this.#workers[thread] ??= new Worker(entry, {
      type: "module",
      name: `${thread}`,
    });
    worker.postMessage(batch);
    return new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data));
  }
}

let coordinator: Coordinator;

async function serve(request: Request): Promise<unknown> {
  if ("list" in request) return [...(await loadScenarios(request.list)).keys()];
  if ("job" in request) return coordinator.run(request.job);
  stayOnCore(request.core);
  coordinator = new Coordinator(new SchedulerMemory(request.memory));
}

addEventListener("message", ({ data }) => {
  serve(data).then((value) => postMessage({ value })).catch((error) => {
    postMessage({ error: error?.stack ?? String(error) });
  });
});
