import { type Report, type ScheduleReport, WorkerSet } from "./worker_set.ts";
import type { Sabotage } from "./simulated_thread.ts";

/** The scenario that the module at `url` exports as `name`. */
export interface Target {
  url: string;
  name: string;
  sabotage?: Sabotage;
}

const BATCH = 250;
/** Finalizers do not run under the explorer, so buffers pile up until a worker set is replaced. */
const MOST_SCHEDULES_PER_SET = 10_000;

/** Runs scenarios, one at a time, with a worker set on each of `cores` cores. */
export class Explorer implements Disposable {
  readonly #workerSets: WorkerSet[];

  constructor(cores = 1) {
    // Explorers that run at once should not all crowd onto the first core.
    this.#workerSets = Array.from({ length: cores }, (_, core) => new WorkerSet(Deno.pid + core));
  }

  /** The names of the scenarios that a module exports. */
  list(url: string): Promise<string[]> {
    return this.#workerSets[0].list(url);
  }

  /** Runs so many schedules, with seeds from `firstSeed` up, or fewer if one goes wrong. */
  async explore(
    target: Target,
    { schedules, firstSeed = 1 }: { schedules: number; firstSeed?: number },
  ): Promise<Report> {
    const total: Report = { schedules: 0, steps: 0, kills: 0, throws: 0 };
    const stories: ScheduleReport[] = [];
    let begun = 0;
    const work = async (_: WorkerSet, core: number): Promise<void> => {
      while (begun < schedules && stories.length === 0) {
        const count = Math.min(BATCH, schedules - begun);
        const job = { ...target, firstSeed: firstSeed + begun, count };
        begun += count;
        if (this.#workerSets[core].schedules >= MOST_SCHEDULES_PER_SET) this.#replace(core);
        const { story, ...report } = await this.#workerSets[core].run(job);
        total.schedules += report.schedules;
        total.steps += report.steps;
        total.kills += report.kills;
        total.throws += report.throws;
        if (story) stories.push(story);
      }
    };
    const results = await Promise.allSettled(this.#workerSets.map(work));
    this.#replaceLostWorkerSets();
    for (const result of results) if (result.status === "rejected") throw result.reason;
    return { ...total, story: stories.sort((a, b) => a.seed - b.seed)[0] };
  }

  /** Runs one schedule, with a trace. */
  async replay(target: Target, seed: number): Promise<ScheduleReport> {
    try {
      return (await this.#workerSets[0].run({ ...target, firstSeed: seed, count: 1, trace: true }))
        .story!;
    } finally {
      this.#replaceLostWorkerSets();
    }
  }

  /** Ends its threads. */
  [Symbol.dispose](): void {
    for (const workerSet of this.#workerSets) workerSet.close();
  }

  #replaceLostWorkerSets(): void {
    this.#workerSets.forEach(({ isLost }, core) => isLost && this.#replace(core));
  }

  #replace(core: number): void {
    this.#workerSets[core].close();
    this.#workerSets[core] = new WorkerSet(Deno.pid + core);
  }
}
