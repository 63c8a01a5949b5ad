import { expose } from "@interlock/sync";
import { loadScenarios, plan, thrown } from "../scenario.ts";

const ARRIVALS = 0;
const CLOCK = 1;

/** The scenario with longer programs, as every thread of a stress run sees it. */
export async function lengthened(url, name, threads) {
  const scenario = (await loadScenarios(url)).get(name);
  return { ...scenario, threads: [threads, threads], calls: [5, 12] };
}

/** Spins, since threads that slept would not start together. */
function meet(words, arrivals) {
  Atomics.add(words, ARRIVALS, 1);
  for (let spins = 0, seen; (seen = Atomics.load(words, ARRIVALS)) < arrivals; spins++) {
    if (spins > 20_000) Atomics.wait(words, ARRIVALS, seen, 0.05);
  }
}

expose({
  /**
   * Makes this thread's calls on each subject in turn, and returns when each ran and its result.
   */
  async run({ url, name, thread, threads, subjects, words }) {
    const scenario = await lengthened(url, name, threads);
    return subjects.map((subject, seed) => {
      const calls = plan(scenario, seed)[thread];
      meet(words, (seed + 1) * threads);
      return calls.map(({ operation, argument }) => {
        const start = Atomics.add(words, CLOCK, 1);
        let result;
        try {
          result = operation.run(subject, argument, { thread, local: {} });
        } catch (error) {
          result = thrown(error.name);
        }
        return { start, end: Atomics.add(words, CLOCK, 1), result };
      });
    });
  },
});
