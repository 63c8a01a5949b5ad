import { inspect, isDeepStrictEqual } from "node:util";
import type { Case, Speed } from "./results.ts";
import { median, spread } from "./statistics.ts";
import { type Job, prepare, type Results } from "./threads.ts";

const ROUND_MS = 100;

/** Narrows what is timed to a part of a run. Several calls add up. */
export interface Timer {
  time<T>(work: () => T): Promise<Awaited<T>>;
  /** Hands the jobs to their threads, then times them from a common start to the last one's end. */
  together<const Jobs extends readonly Job[]>(jobs: Jobs): Promise<Results<Jobs>>;
}

export interface Contender {
  name: string;
  /** Does `count` operations, and gives (a promise of) a result that depends on all of them. */
  run(count: number, timer: Timer): unknown;
  /** On a peer: the least that our speed divided by this one's should be. */
  target?: number;
  /** Replaces the comparison's `expected` for this contender. */
  expected?(count: number): unknown;
}

export interface Scope {
  /** Runs `cleanUp` when the case ends, last deferred first. */
  defer(cleanUp: () => unknown): void;
}

export interface Comparison {
  /** Builds the contenders: ours, then its peers. */
  setup(scope: Scope): Contender[] | Promise<Contender[]>;
  /** What a run of `count` operations must give, compared deeply. */
  expected(count: number): unknown;
  /** What `count` counts; "ops" by default. */
  unit?: string;
  /** `count` is a multiple of this; 1 by default. */
  step?: number;
  /** The most that `count` may be. Equal to `step`, it makes a job of fixed size. */
  maxCount?: number;
}

/** A case that runs our contender beside its peers, in alternating rounds. */
export function compare(name: string, comparison: Comparison): Case {
  return {
    name,
    async run(rounds) {
      const cleanUps: (() => unknown)[] = [];
      try {
        const contenders = await comparison.setup({ defer: (step) => cleanUps.unshift(step) });
        const rates = await race(contenders, comparison, rounds);
        const speeds = contenders.map((contender, i) => summarize(contender, rates[i], rates[0]));
        return { unit: comparison.unit ?? "ops", speeds };
      } finally {
        for (const cleanUp of cleanUps) await cleanUp();
      }
    },
  };
}

/** Gives each contender's operations per second in each round. */
async function race(contenders: Contender[], comparison: Comparison, rounds: number) {
  const counts: number[] = [];
  for (const contender of contenders) counts.push(await calibrate(contender, comparison));

  const rates = contenders.map((): number[] => []);
  const order = [...contenders.keys()];
  for (let round = 0; round < rounds; round++) {
    for (const i of order) {
      rates[i].push(1000 * counts[i] / await timeRun(contenders[i], comparison, counts[i]));
    }
    order.reverse(); // so that a drifting machine favours nobody
  }
  return rates;
}

/** Finds the count that fills a round. Its runs are the warm-up. */
async function calibrate(contender: Contender, comparison: Comparison): Promise<number> {
  const { step = 1, maxCount = 2 ** 30 } = comparison;
  const limit = maxCount - maxCount % step;
  let count = step;
  // One long run proves little: it may have been cold, or interrupted.
  for (let longRuns = 0; longRuns < 3;) {
    const ms = await timeRun(contender, comparison, count);
    longRuns = ms >= ROUND_MS / 2 || count === limit ? longRuns + 1 : 0;
    if (step === limit) break;
    const wanted = count * Math.min(8, ROUND_MS / ms);
    count = Math.min(limit, Math.ceil(wanted / step) * step);
  }
  return count;
}

/** Runs once, checks the result, and gives the milliseconds that count. */
async function timeRun(contender: Contender, comparison: Comparison, count: number) {
  let timed: number | undefined;
  const timer: Timer = {
    async time<T>(work: () => T): Promise<Awaited<T>> {
      const start = performance.now();
      const result = await work();
      timed = (timed ?? 0) + performance.now() - start;
      return result;
    },
    together: async (jobs) => timer.time(await prepare(jobs)),
  };
  const start = performance.now();
  const result = await contender.run(count, timer);
  const ms = timed ?? performance.now() - start;

  const expected = (contender.expected ?? comparison.expected)(count);
  if (isDeepStrictEqual(result, expected)) return ms;
  throw new Error(
    `Cannot trust ${contender.name}: a run of ${count} gave ${inspect(result)}, ` +
      `not ${inspect(expected)}`,
  );
}

function summarize({ name, target }: Contender, rates: number[], ours: number[]): Speed {
  const speed = { name, perSecond: median(rates), spread: spread(rates) };
  if (rates === ours) return speed;
  const ratio = median(rates.map((rate, round) => ours[round] / rate));
  return { ...speed, ratio, target, met: target === undefined ? undefined : ratio >= target };
}
