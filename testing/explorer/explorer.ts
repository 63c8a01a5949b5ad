import { Crew, type Report, type Story } from "./crew.ts";
import type { Sabotage } from "./simulated_thread.ts";

/** The scenario that the module at `url` exports as `name`. */
export interface Target {
  url: string;
  name: string;
  sabotage?: Sabotage;
}

const BATCH = 250;

/** Runs scenarios, one at a time, with a crew of threads on each of `cores` cores. */
export class Explorer implements Disposable {
  #crews: Crew[];

  constructor(cores = 1) {
    // Explorers that run at once should not all crowd onto the first core.
    this.#crews = Array.from({ length: cores }, (_, core) => new Crew(Deno.pid + core));
  }

  /** The names of the scenarios that a module exports. */
  list(url: string): Promise<string[]> {
    return this.#crews[0].list(url);
  }

  /** Runs so many schedules, with seeds from `firstSeed` up, or fewer if one goes wrong. */
  async explore(
    target: Target,
    { schedules, firstSeed = 1 }: { schedules: number; firstSeed?: number },
  ): Promise<Report> {
    const total: Report = { schedules: 0, steps: 0, kills: 0 };
    const stories: Story[] = [];
    let begun = 0;
    const work = async (crew: Crew): Promise<void> => {
      while (begun < schedules && stories.length === 0) {
        const count = Math.min(BATCH, schedules - begun);
        const job = { ...target, firstSeed: firstSeed + begun, count };
        begun += count;
        const { story, ...report } = await crew.run(job);
        total.schedules += report.schedules;
        total.steps += report.steps;
        total.kills += report.kills;
        if (story) stories.push(story);
      }
    };
    const results = await Promise.allSettled(this.#crews.map(work));
    this.#replaceLostCrews();
    for (const result of results) if (result.status === "rejected") throw result.reason;
    return { ...total, story: stories.sort((a, b) => a.seed - b.seed)[0] };
  }

  /** Runs one schedule, with a trace. */
  async replay(target: Target, seed: number): Promise<Story> {
    try {
      return (await this.#crews[0].run({ ...target, firstSeed: seed, count: 1, trace: true }))
        .story!;
    } finally {
      this.#replaceLostCrews();
    }
  }

  /** Ends its threads. */
  [Symbol.dispose](): void {
    for (const crew of this.#crews) crew.close();
  }

  #replaceLostCrews(): void {
    this.#crews = this.#crews.map((crew, core) => {
      if (!crew.isLost) return crew;
      crew.close();
      return new Crew(Deno.pid + core);
    });
  }
}
